"""The formula language: R's arithmetic, parsed by our own parser and never run as code."""
