"""One self-contained HTML page about a model, for a reader who is not a modeller."""

from spreadrate.report.writing import write_report

__all__ = ["write_report"]
