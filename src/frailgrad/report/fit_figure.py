"""The figure of one fit, for `Fit.plot`."""

from __future__ import annotations

import math

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frailgrad.arrays import Array
from frailgrad.checks import pair_of_numbers, require_type
from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import Strata
from frailgrad.fitting.result import Fit
from frailgrad.intervals import limits
from frailgrad.models.joint import JointModel
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.report.style import line, literal, new_figure, styled
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.axes import AMOUNTS
from frailgrad.settings.fitting import Fitting

Data = Cells | Strata | Lives | Experience
_DRAWS, _SEED, _POINTS = 400, 1, 241
_ADULT_AGES = 20, 110


def fit_figure(
    fit: Fit, data: Data | None, ages: tuple[float, float] | None, axes: Axes | None
) -> Figure:
    life = fit.means_far_from_zero
    curves = _curves(fit.mortality(life))
    cells, crude = (None, "") if data is None else _crude(data, fit)
    if ages is not None:
        ages = pair_of_numbers(ages, "ages")
    if ages is None and cells is None and axes is not None and axes.has_data():
        ages = axes.dataLim.xmin, axes.dataLim.xmax
    first, last = ages or _span(fit, next(iter(curves.values())), cells)
    if not first < last:
        raise InputError("`ages` are the first age to draw, and then the last.")
    grid = np.linspace(first, last, _POINTS)[:-1]
    drawn = _curves(fit.draws(_DRAWS, _SEED, life)) if fit.method.draw else {}
    with styled(), np.errstate(all="ignore"):
        if axes is None:
            axes = pyplot.figure(new_figure()).add_subplot()
        if cells is not None:
            _draw_crude(axes, cells, crude, first, last)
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
    timing = getattr(fit.model, "timing", None)
    if timing and timing.year:
        words.append(f"in {math.floor(timing.year)}")
    if timing and timing.select_period:
        words.append("ultimate")
    return literal(", ".join([fit.name, *words]))


def _crude(data: Data, fit: Fit) -> tuple[Cells, str]:
    """The deaths and exposure, weighted as the fit is if they can be, and their label."""
    require_type(data, "data", Data, "`Cells`, `Strata`, `Lives` or an `Experience`")
    words, by_amounts = ["crude"], fit.weight == AMOUNTS
    if isinstance(data, Experience):
        if data.member or len(data.groups()) > 1:
            words.append("all groups together")
        data = data.strata() if by_amounts else data.cells()
    sample = single_life(sample_of(data))
    if by_amounts and sample.strata().has_amounts:
        sample = single_life(sample_of(sample.strata(), axes=Fitting(weight="amounts")))
        words.append("by amounts")
    elif by_amounts:
        words.append("by lives")
    return sample.cells, ", ".join(words)


def _span(fit: Fit, mortality: Mortality, cells: Cells | None) -> tuple[float, float]:
    """The ages of the data, or else about those of the fit's deaths, or else an adult's."""
    first, last = mortality.age_range
    if cells is not None:
        seen = cells.take(cells.exposure > 0)
        return max(first, seen.start[0]), min(last, seen.start[-1] + seen.width[-1])
    if fit.outline is not None:
        deaths: Array = fit.outline.ages
        margin = max(np.ptp(deaths), 1) / 8
        return max(first, deaths[0] - margin), min(last, deaths[-1] + margin)
    if first > 0 or last < _ADULT_AGES[1]:  # a table, which begins with its data
        return first, last if first >= _ADULT_AGES[1] else min(last, _ADULT_AGES[1])
    return max(first, _ADULT_AGES[0]), min(last, _ADULT_AGES[1])


def _draw_crude(axes: Axes, cells: Cells, label: str, first: float, last: float) -> None:
    shown = (
        (cells.deaths > 0) & (cells.central > 0) & (cells.middle > first) & (cells.middle < last)
    )
    crude = cells.deaths[shown] / cells.central[shown]
    axes.plot(cells.middle[shown], crude, "o", color="#444444", ms=3.5, label=literal(label))
