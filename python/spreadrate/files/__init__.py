"""Model files, tables and databases."""

from spreadrate.files.model_file import load

__all__ = ["load"]
