"""What the page says, against closed forms where there are any."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import spreadrate as sr
from report_cases import LAPLACE, MODELS, SECTIONS, UNIT, picture_texts, text_of, two_years, write
from spreadrate.report import findings, words


@pytest.fixture
def report(tmp_path):
    return lambda model, **options: write(model, tmp_path / "report.html", **options)


def varying_continuously():
    def year(seeds):
        return sr.Year(survival=0.5, fecundity=seeds, dispersal=LAPLACE)

    return sr.continuous_model(year, {"seeds": stats.uniform(1, 1)})


def scalar_speed(fecundities):
    s = np.linspace(0.01, 0.49, 2000)
    return min(np.mean([np.log(0.5 + f / (1 - 4 * s * s)) for f in fecundities], axis=0) / s)


@pytest.mark.parametrize("name", MODELS)
def test_every_status_has_every_section_and_no_stray_value(page, name):
    assert re.findall('<section id="(.*?)">', page(name).read_text(encoding="utf-8")) == SECTIONS
    assert not re.search(r"\b(nan|inf|None)\b", text_of(page(name)))


def test_the_numbers_are_those_of_the_closed_forms(page):
    path, speed, mean = page("spreading"), scalar_speed([1.5, 0.7]), scalar_speed([1.1])
    assert f"advances by about {10 * speed:.0f} m every 10 years" in text_of(path)
    assert f"grows by about {math.sqrt(2 * 1.2) - 1:.0%} per year" in text_of(path, "speed")
    assert f"{1 - speed / mean:.1%} slower" in text_of(path, "variability")
    # Growth stops at the factor k on fecundity for which (0.5 + 1.5 k)(0.5 + 0.7 k) = 1.
    factor = max(np.roots([1.05, 1.1, -0.75]))
    assert f"by about {1 - factor:.0%} to stop the spread" in text_of(path, "targets")
    assert "good 50% +100% 2.0 bad 50% +20% 2.0" in text_of(path, "model")
    assert "agrees with the answer" in text_of(path, "check")
    assert "Take care" not in text_of(path)


def test_a_constant_gaussian_model(report):
    year = sr.Year(survival=0, fecundity=math.exp(0.5), dispersal=sr.Gaussian(sd=30))
    path = report(year, distance=900, target=15)  # c* = sd √(2 log R) = 30
    assert "30 distance units per year" in text_of(path)
    assert "variability adds nothing" in text_of(path, "variability")
    assert "Not in this model" in text_of(path, "certainty")
    assert f"by about {1 - math.exp(-0.375):.0%} to get down to 15" in text_of(path, "targets")
    arrival = re.search(r"900 distance units ahead in about (\d+) years", text_of(path))
    assert int(arrival[1]) == pytest.approx(30, abs=3)


@pytest.mark.parametrize(
    ("name", "section", "sentence"),
    [
        ("declining", "speed", f"shrinks by about {1 - math.sqrt(0.9 * 0.6):.0%} per year"),
        ("declining", "forecast", "no lasting front to forecast"),
        ("declining", "targets", "what drives growth instead"),
        ("stationary", "forecast", "stays where it is"),
        ("stationary", "warnings", "Nothing disperses"),
        ("accelerating", "warnings", "fat-tailed"),
        ("accelerating", "variability", "There is no split by cause, since"),
        ("accelerating", "targets", "to stop the spread"),
        ("retreating", None, "Retreating"),
        ("retreating", "speed", "The opposite edge advances at about 3.5 m per year"),
        ("retreating", "forecast", "fallen back"),
        ("retreating", "targets", "belongs at the opposite one"),
    ],
)
def test_each_status_is_explained(page, name, section, sentence):
    assert sentence in text_of(page(name), section)


def test_a_forecast_ends_before_the_edge_of_the_landscape_holds_it_back(report):
    path = report(
        two_years(sr.Cauchy(1, geometry="line"), (1.5, 1.5), environment=sr.Periodic([0, 1])),
        years=25,
    )
    assert "The forecast stops early" in text_of(path, "forecast")
    assert "After 25 years" not in text_of(path, "forecast")
    assert "edge of the domain" not in text_of(path, "warnings")


def test_a_rough_split_by_cause_is_flagged_in_its_own_section_only(report):
    model = two_years(fecundities=(30, 0.01))
    with pytest.warns(sr.ModelWarning, match="remainder is large") as caught:
        sr.decompose(model)
    path = report(model, years=20)
    assert str(caught[0].message) in text_of(path, "variability")
    assert "rough guide" in text_of(path, "variability")
    assert "no warnings" in text_of(path, "warnings")


def test_a_refusal_is_quoted_and_the_rest_goes_on(report):
    path = report(two_years(environment=sr.Recorded([0, 1, 1, 0, 1])))
    assert "5 years are too few to measure a front's speed" in text_of(path, "check")
    assert "After 5 years" in text_of(path, "forecast")


def test_every_analysis_may_refuse(report, monkeypatch):
    verbs = ("decompose", "jump", "sensitivity", "control", "forecast", "validate")
    for verb in verbs:

        def refuse(*_, verb=verb, **__):
            raise sr.ModelError(f"Refused by {verb}.")

        monkeypatch.setattr(findings, verb, refuse)
    assert re.findall(r"Refused by (\w+)", text_of(report(two_years()))) == [
        "forecast", "control", "sensitivity", "decompose", "jump", "validate",
    ]  # fmt: skip


def test_certain_extinction(report):
    years = [sr.Year(survival=0, fecundity=f, dispersal=LAPLACE) for f in (3, 0)]
    assert "certain to die out" in text_of(report(sr.Model(years)), "speed")


def test_an_allee_effect_is_flagged_beside_the_answer(report):
    path = report(two_years(density_dependence=sr.Allee(threshold=0.5)), years=20)
    assert "does not match this answer" in text_of(path).partition("In brief")[0]


def test_a_rare_year_is_pointed_out_with_the_slower_pace_of_the_coming_years(report):
    path = report(sr.examples.rare_years(), years=30)
    assert "less than the long-run speed" in text_of(path).partition("In brief")[0]
    assert "Long-distance events matter" in text_of(path, "variability")


@pytest.mark.parametrize(
    ("make", "sentence"),
    [
        (lambda: sr.examples.pepperweed(mesh=100), "into 100 classes"),
        (varying_continuously, "Varying continuously"),
        (lambda: two_years(environment=sr.Markov([[0.8, 0.2], [0.3, 0.7]])), "the one before"),
        (lambda: two_years(environment=sr.Periodic([0, 1, 1])), "fixed cycle of 3 years"),
        (lambda: two_years(environment=sr.Process(lambda g, n: g.integers(0, 2, n))), "own rule"),
    ],
)
def test_kinds_of_model(report, make, sentence):
    path = report(make(), years=10, rtol=1e-2)
    assert sentence in text_of(path, "model")
    assert "to stop the spread" in text_of(path, "targets")


def test_too_many_parameters_are_left_out_openly(report):
    model = sr.Model.from_function(lambda **_: two_years(), **{f"p{i}": 1.0 for i in range(30)})
    text = text_of(report(model, years=5), "targets")
    assert "30 parameters are too many" in text
    assert "dispersal distance 50% 100%" in text


def test_units_stay_text_inside_the_pictures(page):
    texts = picture_texts(page("markup"))
    assert f"Advance of the front ({UNIT})" in " ".join(texts)
    assert "Time (<s>$t$)" in texts


def test_control_characters_break_neither_the_page_nor_its_pictures(report):
    path = report(two_years(name="a\x00b\ud800", distance_unit="m\x07"), years=5)
    assert "a\ufffdb\ufffd" in text_of(path)
    assert "Front (m\ufffd)" in picture_texts(path)


def test_numbers_are_rounded_by_their_error():
    assert [words.about(x) for x in (8.457, 0.0999, 12345, -0.5, 0)] == [
        "8.5", "0.10", "12,000", "−0.50", "0",
    ]  # fmt: skip
    assert words.about(8.457, error=2) == "8"
    assert words.signed(0.01, error=0.02) == "about 0"
    assert [words.percent(x) for x in (0.5, 0.02, 0.996, 0.99996, 1)] == [
        "50%", "2%", "99.6%", "99.996%", "100%",
    ]  # fmt: skip
