"""Matrices and database records, as they were read."""

from spreadrate.display.numbers import counted
from spreadrate.display.view import Table, View, view
from spreadrate.files.readers import Compadre, Matrix

MAX_STATES_SHOWN = 12
MAX_ROWS_SHOWN = 60
MAX_NAME_WIDTH = 40


@view.register
def _(matrix: Matrix) -> View:
    size = len(matrix.values)
    names = (matrix.states or [str(i + 1) for i in range(size)])[:MAX_STATES_SHOWN]
    rows = [
        (name, *(f"{rate:.6g}" for rate in row[: len(names)]))
        for name, row in zip(names, matrix.values, strict=False)
    ]
    notes = [f"Only the first {len(names)} states are shown."] if size > len(names) else []
    title = f"{matrix.source} ({counted(size, 'state')})"
    return View(title, tables=[Table(("To \\ from", *names), rows)], notes=notes)


@view.register
def _(database: Compadre) -> View:
    populations = database.populations
    title = f"{counted(len(database), 'record')} of {counted(len(populations), 'population')}"
    if len(populations) == 1:
        return View(
            title, tables=[_populations(database), _records(database)], notes=[database.citation]
        )
    notes = ["Years: matrices of single years. Other: mean, pooled and seasonal matrices."]
    if len(populations) > MAX_ROWS_SHOWN:
        notes.append(f"The first {MAX_ROWS_SHOWN} are shown. Choose a species to see others.")
    return View(title, tables=[_populations(database)], notes=notes)


def _populations(database: Compadre) -> Table:
    rows = [
        (
            species,
            _short(name),
            _short(treatment),
            _period(first, last),
            states,
            str(years),
            str(other),
        )
        for species, name, treatment, states, first, last, years, other in (
            database.populations.to_numpy()[:MAX_ROWS_SHOWN]
        )
    ]
    header = ("Species", "Population", "Treatment", "Period", "States", "Years", "Other")
    return Table(header, rows, text_columns=4)


def _records(database: Compadre) -> Table:
    table = database.records[["MatrixComposite", "MatrixStartYear", "MatrixEndYear", "Observation"]]
    rows = [
        (str(record), kind, _period(first, last), _short(note))
        for record, (kind, first, last, note) in zip(table.index, table.to_numpy(), strict=True)
    ]
    return Table(("Record", "Kind", "Period", "Note"), rows, text_columns=4)


def _period(first: str, last: str) -> str:
    return "-".join(filter(None, (first, last)))


def _short(text: str) -> str:
    return text if len(text) <= MAX_NAME_WIDTH else f"{text[: MAX_NAME_WIDTH - 3]}..."
