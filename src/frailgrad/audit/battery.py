"""The standard tests of a graduation. Each says what it would find; docs/tests.md has more."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from frailgrad.arrays import Array
from frailgrad.audit.deviations import Deviations

ENOUGH_EXPECTED = 5
_ROUGHNESS_LIMIT = 0.05
# Before this age real mortality turns too fast for the limit on roughness.
_END_OF_EARLY_CHILDHOOD = 5
_LEAST_FOR_PATTERNS = 8
_MOST_CLASSES = 8


@dataclass(frozen=True)
class Result:
    """One test's result. `passed` is None if it could not be run, and `note` then says why."""

    statistic: float = math.nan
    df: float = math.nan
    p_value: float = math.nan
    passed: bool | None = None
    note: str = ""


def run_battery(groups: Deviations, n_parameters: float, level: float) -> dict[str, Result]:
    """Every test that has a p-value, by name."""
    results = {name: test(groups, n_parameters) for name, test in TESTS.items()}
    return judged(results, n_parameters, level)


def judged(results: dict[str, Result], n_parameters: float, level: float) -> dict[str, Result]:
    """With whether each passes, and what fitting does to it."""
    for name, result in results.items():
        if math.isnan(result.p_value):
            continue
        result = replace(result, passed=bool(result.p_value >= level))
        if n_parameters and result.passed and name in _VOID_WHEN_FITTED:
            result = Result(result.statistic, note="void: fitting makes the totals agree")
        elif n_parameters and name in _CONSERVATIVE_WHEN_FITTED:
            result = replace(result, note=f"{result.note}; conservative after fitting")
        results[name] = result
    return results


def chi_square(groups: Deviations, n_parameters: float) -> Result:
    """Deviations too large overall."""
    return _against_chi_square(np.sum(groups.z**2), groups, n_parameters)


def deviance(groups: Deviations, n_parameters: float) -> Result:
    """The same by the likelihood ratio, which gives less weight to one excess of deaths."""
    halves = special.kl_div(groups.actual, groups.expected)
    if groups.trials is not None:
        survived = np.maximum(groups.trials - groups.actual, 0)
        halves = halves + special.kl_div(survived, groups.trials - groups.expected)
    return _against_chi_square(2 * halves.sum() / groups.dispersion, groups, n_parameters)


def standardised_deviations(groups: Deviations, n_parameters: float) -> Result:
    """Deviations that do not spread over equally likely classes as standard normal ones do."""
    count = len(groups)
    classes = min(count // ENOUGH_EXPECTED, _MOST_CLASSES)
    if classes < 3 or count - n_parameters < 1:
        return _not_run(f"needs {max(3 * ENOUGH_EXPECTED, math.ceil(n_parameters) + 1)} age groups")
    # Fitted parameters shrink the deviations by this factor, on average.
    edges = special.ndtri(np.arange(1, classes) / classes) * math.sqrt(1 - n_parameters / count)
    found = np.bincount(np.searchsorted(edges, groups.z), minlength=classes)
    statistic = float(np.sum((found - count / classes) ** 2) * classes / count)
    note = (
        f"{', '.join(map(str, found))} fall in {classes} equally likely classes; "
        f"{np.sum(np.abs(groups.z) > 2)} of {count} lie beyond 2 either way"
    )
    return Result(statistic, classes - 1, float(special.chdtrc(classes - 1, statistic)), note=note)


def signs(groups: Deviations, n_parameters: float) -> Result:
    """Too many deviations of one sign. Exact, and two-sided."""
    positive = _positive(groups)
    count, above = len(positive), int(positive.sum())
    if count < _LEAST_FOR_PATTERNS:
        return _not_run(f"needs {_LEAST_FOR_PATTERNS} age groups that deviate")
    chance = min(2 * float(special.bdtr(min(above, count - above), count, 0.5)), 1.0)
    return Result(above, p_value=chance, note=f"{above} of {count} deviations are positive")


def runs(groups: Deviations, n_parameters: float) -> Result:
    """Too few runs of either sign (Wald and Wolfowitz). Exact, and one-sided."""
    positive = _positive(groups)
    if not _mixed(positive):
        return _not_run(f"needs {_LEAST_FOR_PATTERNS} age groups, and deviations of both signs")
    above, below = int(positive.sum()), int((~positive).sum())
    found = 1 + int(np.sum(positive[1:] != positive[:-1]))
    orders = sum(
        _splits(one, count // 2) * _splits(other, count - count // 2)
        for count in range(2, found + 1)
        for one, other in ((above, below), (below, above))
    )
    note = f"{found} runs, where chance gives {1 + 2 * above * below / len(positive):.1f}"
    return Result(found, p_value=orders / math.comb(len(positive), above), note=note)


def grouping_of_signs(groups: Deviations, n_parameters: float) -> Result:
    """Too few groups of positive deviations (Stevens). Exact, and one-sided."""
    positive = _positive(groups)
    if not _mixed(positive):
        return _not_run(f"needs {_LEAST_FOR_PATTERNS} age groups, and deviations of both signs")
    above, below = int(positive.sum()), int((~positive).sum())
    found = int(positive[0] + np.sum(positive[1:] & ~positive[:-1]))
    orders = sum(_splits(above, n) * math.comb(below + 1, n) for n in range(1, found + 1))
    note = f"{found} positive groups, where chance gives {above * (below + 1) / len(positive):.1f}"
    return Result(found, p_value=orders / math.comb(len(positive), above), note=note)


def cumulative_deviations(groups: Deviations, n_parameters: float) -> Result:
    """Rates too high or too low over all ages together. Two-sided."""
    total = groups.total()
    return Result(float(total.z[0]), p_value=float(total.p_values[0]), note=total.in_words(0))


def serial_correlation(groups: Deviations, n_parameters: float) -> Result:
    """Neighbouring deviations too much alike. One-sided, by the normal approximation."""
    count, z = len(groups), groups.z
    if count < _LEAST_FOR_PATTERNS or not np.isfinite(z).all() or np.ptp(z) == 0:
        return _not_run(f"needs {_LEAST_FOR_PATTERNS} age groups with finite, unequal deviations")
    centred = z - z.mean()
    correlation = float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2))
    score = (correlation + 1 / count) * count * math.sqrt(count - 1) / (count - 2)
    note = f"correlation of {correlation:.2f} between neighbours"
    return Result(correlation, p_value=float(special.ndtr(-score)), note=note)


def kolmogorov_smirnov(groups: Deviations, n_parameters: float) -> Result:
    """Deaths that come earlier or later than expected, whatever their total."""
    deaths, expected = groups.actual.sum(), groups.expected.sum()
    if len(groups) < 2 or min(deaths, expected) < ENOUGH_EXPECTED:
        return _not_run(f"needs {ENOUGH_EXPECTED} deaths and 2 age groups")
    gaps = np.abs(np.cumsum(groups.actual / deaths - groups.expected / expected))
    chance = special.kolmogorov(gaps.max() * math.sqrt(deaths / groups.dispersion))
    note = f"the cumulative shares of deaths differ most at age {groups.last[gaps.argmax()]:g}"
    return Result(float(gaps.max()), p_value=float(chance), note=note)


def smoothness(ages: Array, force: Array) -> Result:
    """The largest third difference of the log rates, per year cubed: a criterion, with no p."""
    steps = np.diff(ages)
    with np.errstate(divide="ignore", invalid="ignore"):
        third = np.abs(np.diff(np.log(force), 3)) / steps[:-2] ** 3
    usable = np.isfinite(third) & (steps[:-2] == steps[1:-1]) & (steps[:-2] == steps[2:])
    if not usable.any():
        return _not_run("needs 4 evenly spaced ages")
    if (later := usable & (ages[:-3] >= _END_OF_EARLY_CHILDHOOD)).any():
        usable = later
    row = int(np.argmax(np.where(usable, third, -1)))
    smooth = bool(third[row] <= _ROUGHNESS_LIMIT)
    note = (
        f"third differences of the log rates reach {third[row]:.2g} at ages "
        f"{ages[row]:g}-{ages[row + 3]:g}, and the limit is {_ROUGHNESS_LIMIT}"
    )
    return Result(float(third[row]), passed=smooth, note=note)


TESTS: dict[str, Callable[[Deviations, float], Result]] = {
    test.__name__: test
    for test in (
        chi_square,
        deviance,
        standardised_deviations,
        signs,
        runs,
        grouping_of_signs,
        cumulative_deviations,
        serial_correlation,
        kolmogorov_smirnov,
    )
}
# A fit pulls these statistics towards their ideal. A failure stands, but a pass means less.
_CONSERVATIVE_WHEN_FITTED = {
    "signs",
    "runs",
    "grouping_of_signs",
    "serial_correlation",
    "kolmogorov_smirnov",
}
_VOID_WHEN_FITTED = {"cumulative_deviations"}


def _against_chi_square(statistic: float, groups: Deviations, n_parameters: float) -> Result:
    df = len(groups) - n_parameters
    if df < 1:
        return _not_run(f"needs {math.ceil(n_parameters) + 1} age groups")
    if groups.expected.sum() < ENOUGH_EXPECTED:
        return _not_run(f"needs {ENOUGH_EXPECTED} expected deaths")
    note = f"{statistic:,.1f} on {round(df, 1):g} degrees of freedom"
    if groups.dispersion_is_estimate:
        # An F distribution allows for the error in the estimate. benchmarks/power.py checks it.
        chance = special.fdtrc(df, len(groups), statistic / df)
    else:
        chance = special.chdtrc(df, statistic)
    return Result(float(statistic), df, float(chance), note=note)


def _not_run(reason: str) -> Result:
    return Result(note=f"not run: {reason}")


def _positive(groups: Deviations) -> Array:
    """Whether each deviation is positive. Those that are zero but for rounding are left out."""
    z = groups.z
    return z[np.abs(z) > 1e-9] > 0


def _mixed(positive: Array) -> bool:
    return len(positive) >= _LEAST_FOR_PATTERNS and 0 < positive.sum() < len(positive)


def _splits(items: int, parts: int) -> int:
    """The ways to cut a row of items into parts that are not empty."""
    return math.comb(items - 1, parts - 1)
