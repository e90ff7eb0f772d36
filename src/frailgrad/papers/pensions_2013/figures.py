"""The thesis's hazard curves. Its figures have no numbers, so each takes its section's."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models import Baseline, Frailty, Model, Rated
from frailgrad.models.baselines import Gompertz, Weibull
from frailgrad.models.frailties import (
    CompoundPoisson,
    Gamma,
    InverseGaussian,
    NoFrailty,
    NoncentralGamma,
    PositiveStable,
    ReciprocalInverseGaussian,
)
from frailgrad.papers.curves import curves
from frailgrad.papers.paper import Plot
from frailgrad.papers.pensions_2013.formulas import PLOTTED_POWER, PLOTTED_SHAPE
from frailgrad.papers.pensions_2013.tables import OWN, STATED_ALPHA

BETA, VARIANCE = OWN.gompertz_slope, OWN.frailty_variance
_AGES = np.arange(20.0, 101)
_GOMPERTZ, _WEIBULL = Gompertz(STATED_ALPHA, BETA), Weibull(0.01, 1.1)


def chapter_3() -> list[Plot]:
    return [
        _one("3.1.1", "gamma, b = 0.05", Gompertz(0.0008, BETA), Gamma(1 / 0.05)),
        _one("3.1.2", "gamma, b = 20", _WEIBULL, Gamma(1 / 20)),
        _one(
            "3.2.1", f"inverse Gaussian, variance {VARIANCE}", _GOMPERTZ, InverseGaussian(VARIANCE)
        ),
        _one("3.4.1", "positive stable, r = 0.4", _GOMPERTZ, PositiveStable(0.4)),
        _compound_poisson("3.5.1", _GOMPERTZ),
        _compound_poisson("3.5.2", _WEIBULL),
        _reciprocal_inverse_gaussian("3.7.1", _GOMPERTZ),
        _one(
            "3.9.1",
            f"non-central gamma, variance {VARIANCE}",
            Gompertz(0.00025, BETA),
            NoncentralGamma(VARIANCE),
        ),
    ]


def comparisons() -> list[Plot]:
    baseline = Gompertz(8e-7, 0.15)
    unstated = "The thesis gives no parameters here, so the baseline is that of comparison 1.1"
    return [
        _plot(
            "comparison-1.1",
            f"Comparison 1.1. Gamma frailty of variance 1 / b on {_described(baseline)}.",
            {f"b = {b:g}": _hazard(baseline, Gamma(1 / b)) for b in (0.05, 0.5, 50, 500)},
        ),
        _plot(
            "comparison-1.2",
            f"Comparison 1.2. Two frailties. {unstated}, and the variance {VARIANCE}.",
            {
                "gamma": _hazard(baseline, Gamma(VARIANCE)),
                "inverse Gaussian": _hazard(baseline, InverseGaussian(VARIANCE)),
            },
        ),
        _plot(
            "comparison-1.3",
            f"Comparison 1.3. Lives of three frailties. {unstated}.",
            {f"z = {z:g}": Rated(Model(baseline), z).hazard(_AGES) for z in (1, 2, 0.5)},
        ),
    ]


def _one(section: str, label: str, baseline: Baseline, frailty: Frailty) -> Plot:
    caption = f"Section {section}. The hazard with frailty, on {_described(baseline)}."
    return _plot(f"figure-{section}", caption, {label: _hazard(baseline, frailty)})


def _compound_poisson(section: str, baseline: Baseline) -> Plot:
    r, own = PLOTTED_POWER, _hazard(baseline, NoFrailty())
    plotted = own * (1 + VARIANCE / (r - 1) * baseline.cumulative_hazard(_AGES)) ** (r - 1)
    return _plot(
        f"figure-{section}",
        f"Section {section}. Compound Poisson frailty on {_described(baseline)}. No frailty has "
        f"the thesis's r = {r}, which lifts the hazard above the baseline.",
        {
            f"as plotted, r = {r}": plotted,
            f"compound Poisson, r = {-r}": _hazard(baseline, CompoundPoisson(VARIANCE, -r)),
        },
    )


def _reciprocal_inverse_gaussian(section: str, baseline: Gompertz) -> Plot:
    mu = PLOTTED_SHAPE
    mean, frailty = 1 + 1 / mu, ReciprocalInverseGaussian((mu + 2) / (mu + 1) ** 2)
    return _plot(
        f"figure-{section}",
        f"Section {section}. Reciprocal inverse Gaussian frailty on {_described(baseline)}.",
        {
            f"as plotted, mean {mean:.2f}": _hazard(Gompertz(mean * baseline.alpha, BETA), frailty),
            "scaled to mean 1": _hazard(baseline, frailty),
        },
    )


def _hazard(baseline: Baseline, frailty: Frailty) -> Array:
    return Model(baseline, frailty).hazard(_AGES)


def _described(baseline: Baseline) -> str:
    values = " and ".join(f"{name} {value:g}" for name, value in baseline.values().items())
    return f"a {baseline.name.capitalize()} baseline with {values}"


def _plot(name: str, caption: str, hazards: dict[str, Array]) -> Plot:
    return curves(name, caption, pd.DataFrame(hazards, _AGES), "Hazard")
