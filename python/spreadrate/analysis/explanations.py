"""Why a front behaves as it does, in words."""

from __future__ import annotations

import numpy as np

from spreadrate.analysis.front import Front
from spreadrate.analysis.growth import EXTINCTION_NOTE
from spreadrate.analysis.life_cycle import has_separate_cohorts
from spreadrate.engine.transform import Dispersal, Transformed

# An event this rare is pointed out if it does this share of the dispersal at the front.
RARE, LARGE_SHARE = 0.01, 0.1
_RARE_CONSEQUENCE = (
    "c* is the average over runs long enough to include it; until then, the front is slower."
)


def front_notes(front: Front) -> list[str]:
    """What helps in reading a speed."""
    if front.growth is None or front.log_growth.gamma == -np.inf:
        return [EXTINCTION_NOTE]
    kernels = front.growth.part.kernels
    if front.status == "declining":
        return ["The population does not grow at low density (λs ≤ 1), so it cannot spread."]
    if front.status == "stationary":
        return ["The population grows, but nothing in its life cycle disperses."]
    if front.status == "accelerating":
        return [f"There is no finite speed: {_limit_cause(kernels, fat=True)}."]
    notes = _rare_year_notes(kernels, front.s_measured) + _rare_mode_notes(
        kernels, front.s_measured
    )
    if front.at_limit:
        notes.append(f"s* is at the end of its domain, set by {_limit_cause(kernels, fat=False)}.")
    if front.s == np.inf:
        notes.append("The front is a sheer step, carried by those who go the farthest possible.")
    if front.value < 0:
        notes.append("The speed is negative: this front retreats, because drift outruns spread.")
    return notes


def kernel_warnings(front: Front) -> list[str]:
    """What the kernels themselves say about a speed found at this s*."""
    if front.growth is None or front.status != "spreading":
        return []
    kernels = front.growth.part.kernels
    s = kernels.sign * front.s_measured
    cautions = dict.fromkeys(c for each in kernels.dispersals for c in each.kernel._cautions(s))
    return list(cautions)[:3]


def cohort_warnings(front: Front) -> list[str]:
    """A warning if s* is at a corner of γ, where two cohorts that never mix take turns to lead.

    Anywhere else, min γ(s)/s is the speed of the fastest cohort.
    """
    if front.growth is None or not 0 < front.s < np.inf or front.at_limit:
        return []
    kernels, s = front.growth.part.kernels, front.s
    if not has_separate_cohorts(kernels):
        return []
    step = 1e-3 * min(s, kernels.limit - s)
    below, above = (front.growth.estimator.measure(s + side * step).slope for side in (-1, 1))
    if s * (above - below) < 0.1 * front.log_growth.gamma:
        return []
    return [
        "The years keep step with the life cycle, so that some cohorts never mix, and one grows "
        "faster while another disperses farther. This speed is what the slightest mixing would "
        "bring. Without any, each cohort spreads alone, more slowly: check with `validate`."
    ]


def _user(kernels: Transformed, dispersal: Dispersal) -> str:
    year, transition = dispersal.users[0]
    if len(dispersal.users) >= len(kernels.possible) or kernels.model._continuum is not None:
        return transition
    name = kernels.model.year_names[kernels.possible[year]]
    return f'{transition} in year type "{name}" (frequency {kernels.frequencies[year]:.3g})'


def _limit_cause(kernels: Transformed, fat: bool) -> str:
    tightest = min(kernels.dispersals, key=lambda each: each.limit(kernels.sign))
    continuum = kernels.model._continuum
    if continuum is not None and tightest.limit(kernels.sign) > kernels.limit:
        return continuum.s_limit(kernels.sign)[1].rstrip(".")
    if not fat:
        return f"the dispersal of {_user(kernels, tightest)}"
    return (
        f"{_user(kernels, tightest)} disperses by {tightest.kernel!r}, and "
        f"{tightest.kernel._fat_tail_reason()}. If no disperser can go beyond some distance, give "
        "it as max_distance"
    )


def _rare_year_notes(kernels: Transformed, s: float) -> list[str]:
    frequencies = kernels.frequencies
    if frequencies.min() > RARE or kernels.model._continuum is not None:
        return []
    # d log M/ds is the mean distance moved by those who make up the front.
    distances = np.zeros(len(frequencies))
    for dispersal, (_, slope) in zip(kernels.dispersals, kernels.log_mgfs(s)[1:], strict=True):
        for year, _ in dispersal.users:
            distances[year] = max(distances[year], np.max(slope))
    carried = frequencies * distances
    setting = (frequencies <= RARE) & (carried > LARGE_SHARE * carried.sum())
    return [
        f'A rare year sets the speed: "{kernels.model.year_names[kernels.possible[year]]}", with '
        f"probability {frequencies[year]:.3g}. {_RARE_CONSEQUENCE}"
        for year in setting.nonzero()[0]
    ]


def _rare_mode_notes(kernels: Transformed, s: float) -> list[str]:
    for dispersal in kernels.dispersals:
        modes = dispersal.kernel._modes()
        if len(modes) == 1 or dispersal.live is not None:
            continue
        log_m, slope = dispersal.log_mgf(s, kernels.sign)
        for share, mode in modes:
            if 0 < share <= RARE:
                own_log_m, own_slope, _ = mode._cumulants(kernels.sign * s)
                tilted_share = np.exp(np.log(share) + own_log_m - log_m)
                if tilted_share * kernels.sign * own_slope > LARGE_SHARE * abs(slope):
                    return [
                        f"A rare mode of dispersal sets the speed: {mode!r}, with a share of "
                        f"{share:.3g}. The model lets any fraction of an individual found a "
                        "colony, so a small real population may spread more slowly."
                    ]
    return []
