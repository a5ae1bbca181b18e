"""A result's plot as an image that lives inside the page."""

from __future__ import annotations

import base64
import io
import textwrap
import warnings

from spreadrate._records import Plotted
from spreadrate.report.page import Picture, printable

# Small, so that the lettering can still be read when the picture is as narrow as a phone.
SIZE = (4.8, 3.2)
LABEL_WIDTH = 30
_STYLE = {
    "svg.fonttype": "none",  # the browser sets the text, so any script shows
    "svg.hashsalt": "spreadrate",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def picture(
    result: Plotted, description: str, caption: str, *, years: int | None = None, **options: str
) -> Picture:
    """One panel of `result.plot`, drawn apart from the user's own figures, style and backend.

    If time runs along the bottom, `years` is how much of it to show.
    """
    import matplotlib.style
    from matplotlib.figure import Figure

    svg = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s)Glyph .* missing|Matplotlib currently does not")
        figure = Figure(SIZE, layout="constrained")
        axes = figure.add_subplot()
        result.plot(ax=axes, **options)
        if years is not None:
            axes.set_xlim(0, years)
            axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5], integer=True)
        for label in (axes.xaxis.label, axes.yaxis.label, *axes.texts):
            label.set_text(printable(label.get_text()))
        axes.set_ylabel(textwrap.fill(axes.get_ylabel(), LABEL_WIDTH, break_long_words=False))
        unsaid = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(svg, format="svg", metadata=unsaid)
    drawing = svg.getvalue()
    encoded = base64.b64encode(drawing[drawing.index("<svg") :].encode()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", description, caption)
