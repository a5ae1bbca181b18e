"""The figures and claims of Ellner & Schreiber (2012), from the public API alone.

Each figure's module has `compute`, which gives its tables and is a worked example; `draw`; and
`claims`. The last two see only the tables, so the saved numbers are all the evidence there is.
"""
