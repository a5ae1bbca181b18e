"""Small models for the report's tests, and a reader of its pages."""

import base64
import html
import re
import warnings
from xml.etree import ElementTree

import spreadrate as sr

SECTIONS = [
    "speed", "certainty", "forecast", "targets", "variability", "check", "model", "warnings",
    "repeat",
]  # fmt: skip
MARKUP = '<script>document.title="ran"</script><img src=x> & "q" {{ 7*7 }} $x_1$ </title>'
UNIT = "<b>$m^$</b>米"
LONG_WORD = "Unbroken" * 12
LAPLACE = sr.Laplace(mean_distance=2.0)


def two_years(kernel=LAPLACE, fecundities=(1.5, 0.7), **options):
    years = [
        sr.Year(survival=0.5, fecundity=fecundity, dispersal=kernel, name=name)
        for name, fecundity in zip(("good", "bad"), fecundities, strict=True)
    ]
    return sr.Model(years, **{"name": "Test weed", "distance_unit": "m", **options})


def with_markup():
    def build(**parameters):
        years = [
            sr.Year.of(
                sr.Transition("<i>stay</i>", [[0, 0], [0.4, 0.7]]),
                sr.Transition(LONG_WORD, [[0, seeds * parameters["<u>p</u>"]], [0, 0]], LAPLACE),
                name=name,
            )
            for name, seeds in (("<h1>wet", 3.0), (f"</table>{LONG_WORD}", 2.0))
        ]
        return sr.Model(
            years,
            states=["<td>seed", f"<!--{LONG_WORD}"],
            name=f"{MARKUP} {LONG_WORD}",
            distance_unit=UNIT,
            time_unit="<s>$t$",
            source='<a href="elsewhere.html">source</a>',
        )

    return sr.Model.from_function(build, **{"<u>p</u>": 1.0})


MODELS = {
    "spreading": two_years,
    "declining": lambda: two_years(fecundities=(0.4, 0.1)),
    "stationary": lambda: two_years(None),
    "accelerating": lambda: two_years(sr.Lognormal(0, 1, geometry="line")),
    "retreating": lambda: two_years(sr.Drift(sr.Gaussian(1), -3)),
    "markup": with_markup,
}


def write(model, path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.ModelWarning)
        return sr.write_report(model, path, **options)


def text_of(path, section=None):
    """The words of the page, or of one section, with single spaces between them."""
    source = path.read_text(encoding="utf-8").partition("</head>")[2]
    if section:
        source = re.search(f'(?s)<section id="{section}">(.*?)</section>', source)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", source)).split())


def picture_texts(path):
    """All the lettering of the pictures, each of which must be well-formed."""
    found = re.findall('base64,([^"]*)', path.read_text(encoding="utf-8"))
    drawings = [ElementTree.fromstring(base64.b64decode(each)) for each in found]
    return [text.text for drawing in drawings for text in drawing.findall(".//{*}text")]
