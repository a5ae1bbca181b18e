"""A result's plot as an image that lives inside the page."""

from __future__ import annotations

import base64
import io
import warnings

from spreadrate._records import Plotted
from spreadrate.report.page import Picture, printable

# Small, so that the lettering can still be read when the picture is as narrow as a phone.
SIZE = (4.8, 3.2)
_STYLE = {
    "svg.fonttype": "none",  # the browser sets the text, so any script shows
    "svg.hashsalt": "spreadrate",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def picture(result: Plotted, description: str, caption: str, **options: str) -> Picture:
    """One panel of `result.plot`, drawn apart from the user's own figures, style and backend."""
    import matplotlib.style
    from matplotlib.figure import Figure

    svg = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s)Glyph .* missing|Matplotlib currently does not")
        figure = Figure(SIZE, layout="constrained")
        axes = figure.add_subplot()
        result.plot(ax=axes, **options)
        for label in (axes.xaxis.label, axes.yaxis.label, *axes.texts):
            label.set_text(printable(label.get_text()))
        unsaid = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(svg, format="svg", metadata=unsaid)
    drawing = svg.getvalue()
    encoded = base64.b64encode(drawing[drawing.index("<svg") :].encode()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", description, caption)
