"""The only code that imports the compiled module."""
