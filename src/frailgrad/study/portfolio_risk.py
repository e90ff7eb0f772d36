"""The distribution of a portfolio's present value, from each source of risk and from all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from frailgrad.arrays import Array
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study.policy_values import ValuedPolicies
from frailgrad.study.random_deaths import random_deaths
from frailgrad.study.shared_frailty import SharedFrailty

QUANTILES = {
    f"quantile_{mille:03d}": mille / 1000 for mille in (5, 25, 50, 250, 500, 750, 950, 975, 995)
}
DEATHS, BASIS, FRAILTY, ALL = "deaths", "basis", "frailty", "all"
_SCENARIOS, _FRAILTIES_VALUED = 1 << 18, 15


@dataclass(frozen=True, eq=False)
class _Source:
    """The present value in each scenario, and its exact variance."""

    values: Array
    variance: float
    note: str


def portfolio_risk(
    parts: Sequence[ValuedPolicies], repeats_ids: bool, settings: PortfolioSettings
) -> pd.DataFrame:
    """The three sources are drawn independently, but the deaths depend on the frailty."""
    assert settings.portfolio is not None
    random = np.random.default_rng([settings.seed, 995])
    value = sum(part.policies["value"].sum() for part in parts)
    chances = (np.arange(_SCENARIOS) + 0.5) / _SCENARIOS
    shared = [SharedFrailty(part.held, settings.portfolio.frailty_variance) for part in parts]
    # Each group is valued at frailty 1, and at some of the scenarios' frailties.
    frailties = _Frailties(shared, chances, settings.seed)
    lives = [one.lives(own) for one, own in zip(shared, frailties.valued, strict=True)]
    given_frailty = np.full(_SCENARIOS, value)
    if frailties.varies:
        given_frailty = np.zeros(_SCENARIOS)
        for place, (part, own) in enumerate(zip(parts, lives, strict=True)):
            totals = np.sum(list(part.held.book.totals(own).values()), axis=0)
            given_frailty += frailties.between(place, totals)

    total = random_deaths(parts, lives, len(frailties.valued[0]), repeats_ids)
    shuffled = random.permutation(chances)
    deaths = _Source(
        value + total.quantiles(0, chances),
        total.variance[0],
        "Lives die independently, at the rates of the basis.",
    )
    if frailties.varies:
        departures, variance = np.zeros(_SCENARIOS), 0.0
        for place, rows, shares in frailties.neighbours():
            departures[rows] += shares * total.quantiles(place, shuffled[rows])
            variance += total.variance[place] * shares.sum() / _SCENARIOS
    else:
        departures, variance = total.quantiles(0, shuffled), total.variance[0]

    errors, of_ratings, note = _errors(parts, value)
    picked = random.permutation(_SCENARIOS) % len(errors)
    basis = _Source(value + errors, errors.var(), note)
    of_frailty = (given_frailty - value).var()
    frailty = _Source(
        given_frailty + of_ratings[picked],
        of_frailty + of_ratings.var(),
        _on_frailty(shared, parts),
    )
    together = _Source(
        frailty.values + errors[picked] + departures,
        variance + of_frailty + (errors + of_ratings).var(),
        "",
    )
    means = [
        value,
        basis.values.mean(),
        frailty.values.mean(),
        frailty.values.mean() + errors.mean(),
    ]
    sources = {DEATHS: deaths, BASIS: basis, FRAILTY: frailty, ALL: together}
    return _table(sources, means, value, variance)


class _Frailties:
    """Each group's frailty in each scenario, and the few at which the group is `valued`.

    The first of those is 1. The rest are those of the same few scenarios in every group.
    """

    def __init__(self, shared: Sequence[SharedFrailty], chances: Array, seed: int) -> None:
        self.varies = any(one.variance for one in shared)
        self.valued = [np.ones(1)] * len(shared)
        if not self.varies:
            return
        self._shared, self._chances, self._seed = shared, chances, seed
        widest = np.log(max(shared, key=lambda one: one.variance).quantiles(chances, seed))
        steps = np.linspace(widest[0], widest[-1], _FRAILTIES_VALUED)
        self._scenarios = np.unique(np.searchsorted(widest, steps).clip(max=len(chances) - 1))
        self._position = np.interp(widest, widest[self._scenarios], np.arange(len(self._scenarios)))
        self.valued = [np.append(1, x.quantiles(chances[self._scenarios], seed)) for x in shared]

    def between(self, group: int, values: Array) -> Array:
        """In each scenario, from the `values` at the group's valued frailties."""
        known, first = np.unique(np.log(self.valued[group][1:]).round(12), return_index=True)
        if len(known) == 1:
            return np.full(len(self._chances), values[1])
        wanted = np.log(self._shared[group].quantiles(self._chances, self._seed))
        return np.asarray(CubicSpline(known, values[1:][first])(wanted))

    def neighbours(self) -> list[tuple[int, Array, Array]]:
        """Each valued frailty but 1: its place, the scenarios beside it, and its shares."""
        found = []
        for place in range(len(self._scenarios)):
            shares = 1 - np.abs(self._position - place)
            found.append((place + 1, np.flatnonzero(shares > 0), shares[shares > 0]))
        return found


def _errors(parts: Sequence[ValuedPolicies], value: float) -> tuple[Array, Array, str]:
    """In each draw: the error in the basis, and that in the clusters' ratings. Then a note."""
    if not parts[0].drawn.totals:
        return np.zeros(1), np.zeros(1), "None is allowed for: the table is taken to be right."
    totals = sum(total for part in parts for total in part.drawn.totals.values())
    of_ratings = sum(part.drawn.of_ratings for part in parts) + np.zeros_like(totals)
    errors = totals - of_ratings - value
    known = np.isfinite(errors)
    note = "The error in the graduation, but not in an assumed improvement or interest."
    if not known.all():
        note += f" It leaves out {np.sum(~known)} of {len(known)} draws, which gave no value."
    if not known.any():
        return np.full(1, np.nan), np.zeros(1), note
    return errors[known], of_ratings[known], note


def _on_frailty(shared: Sequence[SharedFrailty], parts: Sequence[ValuedPolicies]) -> str:
    variances = sorted({one.variance for one in shared})
    size = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (variances[0], variances[-1])))
    if shared[0].given is not None:
        note = f"All the lives share a gamma frailty of variance {size}, which you gave."
    elif variances[-1]:
        note = (
            f"The variance, {size}, is that of the study's clusters. Lives of no rated cluster "
            "share one frailty."
        )
    else:
        return (
            "None is allowed for: the study has no clusters that differ, and no "
            "`portfolio.frailty_variance` is given."
        )
    if any(part.held.ratings for part in parts):
        note += " Each rated cluster has the error that remains in its rating."
    return note


def _table(
    sources: dict[str, _Source], means: Sequence[float], value: float, of_deaths: float
) -> pd.DataFrame:
    """`of_deaths` is the mean variance of the deaths, given the frailty."""
    table = pd.DataFrame({"source": list(sources), "value": value, "mean": means})
    table["sd"] = np.sqrt([max(one.variance, 0.0) for one in sources.values()])
    quantiles = [np.quantile(one.values, list(QUANTILES.values())) for one in sources.values()]
    table[list(QUANTILES)] = np.maximum(quantiles, 0)
    table["margin"] = table["quantile_995"] / (value or np.nan) - 1
    whole = sources[ALL].variance
    table["diversifiable"] = [1.0, 0.0, 0.0, of_deaths / whole if whole else np.nan]
    return table.assign(note=[one.note for one in sources.values()])
