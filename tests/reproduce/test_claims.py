from pathlib import Path

import numpy as np
import pytest

from spreadrate.reproduce.paper import FIGURES

FAILING = {
    "steepness_proportional",
    "variation_always_speeds",
    "synergy",
    "any_demography_slows",
    "correlation_speeds_tied",
    "mortality_dominates",
}


def test_just_the_known_claims_fail(reproduction):
    claims = reproduction.printed["claims"]
    assert {claim["name"] for claim in claims if not claim["holds"]} == FAILING
    assert len({(claim["figure"], claim["name"]) for claim in claims}) == len(claims)


def test_the_figures_behind_the_failures(reproduction):
    values = reproduction.values
    assert values("correlation_speeds_tied") == pytest.approx(
        {"first": 10.22, "last": 8.90}, abs=0.005
    )
    assert values("variation_always_speeds")["peak"] == pytest.approx(0.71, abs=0.005)
    assert values("synergy") == pytest.approx({"gain": 0.59, "alone": 0.57}, abs=0.005)
    assert values("mortality_dominates") == pytest.approx(
        {"mortality": 0.254, "growth": 0.686}, abs=1e-3
    )
    assert values("steepness_proportional") == pytest.approx({"least": -1, "most": -1}, abs=0.01)
    assert values("any_demography_slows")["faster"] > 0


@pytest.mark.parametrize("figure", FIGURES)
def test_the_saved_numbers_give_the_same_claims(reproduction, figure):
    again = FIGURES[figure].claims(reproduction.tables(figure))
    printed = [claim for claim in reproduction.printed["claims"] if claim["figure"] == figure]
    for claim, expected in zip(again, printed, strict=True):
        assert claim.holds == expected["holds"]
        assert claim.values == pytest.approx(expected["values"], rel=1e-9)


def changed(tables, name, column, change):
    return tables | {name: tables[name].assign(**{column: change})}


def verdicts(figure, tables):
    return {claim.name: claim.holds for claim in FIGURES[figure].claims(tables)}


@pytest.mark.parametrize(
    ("figure", "name", "table", "column", "change"),
    [
        (2, "steepness_proportional", "speeds", "s", lambda t: 1 / t.s),
        (3, "variation_always_speeds", "variation", "speed", lambda t: t.speed + 9 * t.variation),
        (3, "synergy", "variation", "speed", lambda t: t.speed.where(t.scenario != "dispersal", 5)),
        (3, "any_demography_slows", "covariation", "speed", lambda t: t.speed - 0.01 * t.index),
        (3, "correlation_speeds_tied", "correlation", "speed", lambda t: t.speed + t.correlation),
        (
            6,
            "mortality_dominates",
            "elasticities",
            "elasticity",
            lambda t: 1 + 9 * (t.parameter == "mortality"),
        ),
    ],
)
def test_a_failing_claim_would_hold_on_other_numbers(
    reproduction, figure, name, table, column, change
):
    assert verdicts(figure, changed(reproduction.tables(figure), table, column, change))[name]


@pytest.mark.parametrize("figure", FIGURES)
def test_every_claim_fails_on_some_random_numbers(reproduction, figure):
    tables, random = reproduction.tables(figure), np.random.default_rng(0)
    results = ["speed", "s", "growth", "size", "predicted", "elasticity"]
    standing = set(verdicts(figure, tables))
    for _ in range(60):
        for table in tables.values():
            for column in table.columns.intersection(results):
                signs = random.choice([-1, 1], len(table)) if column == "elasticity" else 1
                table[column] = signs * random.lognormal(size=len(table))
        standing = {name for name, holds in verdicts(figure, tables).items() if holds} & standing
        if not standing:
            break
    assert not standing


def test_the_manual_gives_these_verdicts(reproduction):
    page = (Path(__file__).parents[2] / "docs" / "reproducing.md").read_text(encoding="utf-8")
    rows = [line.replace("\\*", "*").split(" | ") for line in page.splitlines()]
    listed = [(row[0], row[1], "yes" in row[3]) for row in rows if len(row) == 4][1:]
    claims = reproduction.printed["claims"]
    assert listed == [(f"| {c['figure']}", c["statement"], c["holds"]) for c in claims]
