"""Model files, tables and databases."""

__all__: list[str] = []
