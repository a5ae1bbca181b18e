"""How a model was understood."""

from spreadrate.display.numbers import counted
from spreadrate.display.view import Table, View, view
from spreadrate.errors import quoted_list
from spreadrate.model import Model, Year

MAX_YEARS_SHOWN = 12


def heading(model: Model) -> str:
    """The first line of every result, such as "Teasel (6 states, constant)"."""
    kind = type(model.environment).__name__
    order = kind if kind == "Markov" else kind.lower()
    if model._continuum is not None:
        years = f"continuous variation, {'autocorrelated' if kind == 'Markov' else order}"
    elif len(model.years) == 1:
        years = "constant"
    else:
        years = f"{counted(len(model.years), 'year type')}, {order}"
    return f"{model.name or 'Model'} ({counted(model.state_count, 'state')}, {years})"


def dispersers(year: Year) -> str:
    """Which of a year's transitions disperse, and how."""
    moving = [f"{t.name}: {t.dispersal!r}" for t in year.transitions if t.dispersal is not None]
    return "; ".join(moving) or "nothing"


@view.register
def _(model: Model) -> View:
    facts = [("Transitions", ", ".join(model.transition_names))]
    if model.states and model.mesh is None:
        facts.insert(0, ("States", quoted_list(model.states)))
    if model.parameters:
        facts.append(("Parameters", ", ".join(f"{k}={v}" for k, v in model.parameters.items())))
    if model.density_dependence is not None:
        facts.append(("Density dependence", repr(model.density_dependence)))
    rows = [
        (name, f"{frequency:.4g}", dispersers(year))
        for name, frequency, year in zip(
            model.year_names, model.frequencies, model.years[:MAX_YEARS_SHOWN], strict=False
        )
    ]
    if hidden := len(model.years) - len(rows):
        rows.append((f"and {hidden} more", "", ""))
    table = Table(("Year type", "Frequency", "What disperses"), rows, text_columns=3)
    notes = [f"Source: {model.source}"] if model.source else []
    return View(heading(model), facts, [table], notes)
