"""The figure of one fit, for `Fit.plot`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frailgrad.arrays import Array
from frailgrad.checks import pair_of_numbers, require_type
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.experience.strata import YEAR, Strata
from frailgrad.fitting.result import Fit
from frailgrad.intervals import limits
from frailgrad.models.joint import JointModel
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.report.style import line, literal, new_figure, styled
from frailgrad.samples.base import multiples, timing_of
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.axes import AMOUNTS
from frailgrad.settings.fitting import Fitting

Data = Cells | Strata | Lives | Couples | Experience
_DRAWS, _SEED, _POINTS = 400, 1, 241
_ADULT_AGES = 20, 110
_MARKERS = "o", "^"


@dataclass(frozen=True)
class _Crude:
    """`rates` has a crude force of mortality for each of the `cells`."""

    cells: Cells
    rates: Array
    label: str


def fit_figure(
    fit: Fit, data: Data | None, ages: tuple[float, float] | None, axes: Axes | None
) -> Figure:
    life = fit.means_far_from_zero
    curves = _curves(fit.mortality(life))
    crude = _crude_rates(data, fit)
    if ages is not None:
        ages = pair_of_numbers(ages, "ages")
    if ages is None and not crude and axes is not None and axes.has_data():
        ages = axes.dataLim.xmin, axes.dataLim.xmax
    first, last = ages or _span(fit, next(iter(curves.values())), crude)
    if not first < last:
        raise InputError("`ages` are the first age to draw, and then the last.")
    grid = np.linspace(first, last, _POINTS)[:-1]
    drawn = _curves(fit.draws(_DRAWS, _SEED, life)) if fit.method.draw else {}
    with styled(), np.errstate(all="ignore"):
        if axes is None:
            axes = pyplot.figure(new_figure()).add_subplot()
        for points, marker in zip(crude, _MARKERS, strict=False):
            _draw_crude(axes, points, marker, first, last)
        for partner, mortality in curves.items():
            earlier = [curve for curve in axes.lines if curve.get_linestyle() != "None"]
            look = line(len(earlier) + 1)
            axes.plot(grid, mortality.hazard(grid), label=_label(fit, partner), **look)
            if partner in drawn:
                lower, upper = limits(np.atleast_2d(drawn[partner].hazard(grid)))
                axes.fill_between(grid, lower, upper, color=look["color"], alpha=0.18, linewidth=0)
        band = ", with 95% limits" if drawn else ""
        axes.set(xlabel="Age", ylabel=f"Force of mortality{band} (log scale)", yscale="log")
        axes.legend(fontsize=9)
        if isinstance(data, Experience) and (origin := data.summary["origin"]):
            axes.set_title(f"{origin.capitalize()} data")
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def _curves(model: Mortality | JointModel) -> dict[str, Mortality]:
    """The one mortality, or that of each partner."""
    if isinstance(model, JointModel):
        return {label: model.margin(life) for life, label in enumerate(model.labels)}
    return {"": model}


def _label(fit: Fit, partner: str) -> str:
    """It says whose rates they are, where crude rates would be of other lives or years."""
    words = [partner] if partner else []
    if fit.weight == AMOUNTS:
        words.append("by amounts")
    means = fit.means_far_from_zero
    if len(covariates_of(fit.model)) > len(means):
        words.append("reference life")
    words += [f"{name} = {mean:g}" for name, mean in means.items()]
    timing = timing_of(fit.model)
    if timing and timing.year:
        words.append(f"in {math.floor(timing.year)}")
    if timing and timing.select_period:
        words.append("ultimate")
    return literal(", ".join([fit.name, *words]))


def _crude_rates(data: Data | None, fit: Fit) -> list[_Crude]:
    """One set of points, or one for each partner of a couple."""
    if data is None:
        return []
    require_type(data, "data", Data, "`Cells`, `Strata`, `Lives`, `Couples` or an `Experience`")
    if isinstance(data, Experience) and data.member and isinstance(fit.model, JointModel):
        data = data.couples() or data
    if isinstance(data, Couples):
        partners = zip((data.first, data.second), data.labels, strict=True)
        return [_crude(lives, fit, [label]) for lives, label in partners]
    if not isinstance(data, Experience):
        return [_crude(data, fit, [])]
    words = ["all groups together"] if data.member or len(data.groups()) > 1 else []
    by_age_alone = fit.weight != AMOUNTS and not fit.axes.trend
    return [_crude(data.cells() if by_age_alone else data.strata(), fit, words)]


def _crude(data: Cells | Strata | Lives, fit: Fit, words: list[str]) -> _Crude:
    """Weighted as the fit is, and moved to its year by its trend, as far as the data allow."""
    words, sample = ["crude", *words], single_life(sample_of(data))
    if fit.weight == AMOUNTS and sample.strata().has_amounts:
        sample = single_life(sample_of(sample.strata(), axes=Fitting(weight="amounts")))
        words.append("by amounts")
    elif fit.weight == AMOUNTS:
        words.append("by lives")
    cells, timing = sample.cells, timing_of(fit.model)
    exposure = cells.central
    if timing and timing.year and YEAR in (strata := sample.strata()).levels:
        if sample.unit:
            strata = strata.by_amounts(sample.unit)
        by_year = strata.over([YEAR])
        exposure = by_year.at_each_age(by_year.rows.central * multiples(by_year, timing))
        words.append(f"moved to {math.floor(timing.year)} by the trend")
    elif timing and timing.year:
        words.append("all years together")
    with np.errstate(divide="ignore", invalid="ignore"):
        return _Crude(cells, cells.deaths / exposure, ", ".join(words))


def _span(fit: Fit, mortality: Mortality, crude: list[_Crude]) -> tuple[float, float]:
    """The ages of the data, or else about those of the fit's deaths, or else an adult's."""
    first, last = mortality.age_range
    if seen := [one.cells.take(one.cells.exposure > 0) for one in crude]:
        youngest = min(cells.start[0] for cells in seen)
        oldest = max(cells.start[-1] + cells.width[-1] for cells in seen)
        return max(first, youngest), min(last, oldest)
    if fit.outline is not None:
        deaths: Array = fit.outline.ages
        margin = max(np.ptp(deaths), 1) / 8
        return max(first, deaths[0] - margin), min(last, deaths[-1] + margin)
    if first > 0 or last < _ADULT_AGES[1]:  # a table, which begins with its data
        return first, last if first >= _ADULT_AGES[1] else min(last, _ADULT_AGES[1])
    return max(first, _ADULT_AGES[0]), min(last, _ADULT_AGES[1])


def _draw_crude(axes: Axes, crude: _Crude, marker: str, first: float, last: float) -> None:
    age, rates = crude.cells.middle, crude.rates
    shown = (rates > 0) & np.isfinite(rates) & (age > first) & (age < last)
    axes.plot(age[shown], rates[shown], marker, color="#444444", ms=3.5, label=literal(crude.label))
