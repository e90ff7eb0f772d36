"""The thesis's summary of baselines and frailties, and the formulas that need mending."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from frailgrad.models.frailties import Lognormal
from frailgrad.papers.paper import Part, Tabulation

BASELINES = {
    "gompertz": ("alpha * exp(beta * x)", "alpha / beta * (exp(beta * x) - 1)"),
    "weibull": ("lam * rho * x^(rho - 1)", "lam * x^rho"),
    "exponential": ("lam", "lam * x"),
    "log_logistic": ("beta / x / (1 + (alpha / x)^beta)", "ln(1 + (x / alpha)^beta)"),
    "lognormal": (
        "phi((ln(x) - mu) / sigma) * exp(H) / (sigma * x)",
        "-ln(1 - Phi((ln(x) - mu) / sigma))",
    ),
    "exponential_power": ("alpha * lam * x^(alpha - 1) * (1 + H)", "exp(lam * x^alpha) - 1"),
    "pareto": ("a / x", "a * ln(x / lam)"),
}
"""The hazard h and the cumulative hazard H at age x."""

FRAILTIES = {
    "gamma": "h / (1 + v * H)",
    "inverse_gaussian": "h / sqrt(1 + 2 * v * H)",
    "positive_stable": "r * h * H^(r - 1)",
    "lognormal": "h * E[Z exp(-Z H)] / E[exp(-Z H)]",
    "compound_poisson": "h * (1 + v * H / (1 - r))^(r - 1)",
    "reciprocal_inverse_gaussian": "h * (w / (1 + 2 * w * H) + (1 - w) / sqrt(1 + 2 * w * H))",
    "inverse_gamma": "h * sqrt((k - 1) / H) * K(k - 1, u) / K(k, u)",
    "noncentral_gamma": "h / (1 + v * H / 2)^2",
}
"""The population's hazard."""

_SYMBOLS = (
    "h and H are the baseline's hazard and cumulative hazard at age x, and v is the variance of "
    "the frailty Z. r is the stable index, or the compound Poisson power, which is below 0. "
    "w = (sqrt(1 + 4 v) - 1) / 2, k = 2 + 1 / v, u = 2 sqrt((k - 1) H), and K is the modified "
    "Bessel function of the second kind. The formulas are mended where the thesis's need it."
)
# The thesis pairs every frailty with all seven baselines, but for these, which take the first few.
_FEWER = {"lognormal": 4, "inverse_gamma": 6}
PLOTTED_POWER = PLOTTED_SHAPE = 1.1


def summary() -> list[Part]:
    rows = [
        {"frailty": frailty, "baseline": baseline, "hazard": hazard, "h": h, "H": cumulative}
        for frailty, hazard in FRAILTIES.items()
        for baseline, (h, cumulative) in list(BASELINES.items())[: _FEWER.get(frailty)]
    ]
    caption = "Table 6.1. The hazard of each frailty on each baseline"
    return [Tabulation("table-6.1", caption, pd.DataFrame(rows)), _SYMBOLS]


def mended() -> list[Part]:
    """Each formula as printed and as it should be, at one point."""
    spread, power = 0.25, -1.0
    w = special.lambertw(spread).real
    numerator = np.exp(-(w**2 + 2 * w) / (2 * spread))
    rows = {
        "Lognormal transform at 1, with log-mean 0 and log-variance 0.25": (
            "With sqrt(1 + W) in place of sqrt(W), the approximation gives "
            f"{numerator / np.sqrt(1 + w):.4f}. The right value is by quadrature.",
            numerator / np.sqrt(w),
            np.exp(Lognormal(np.expm1(spread)).log_moment(np.exp(spread / 2))),
        ),
        f"Mean of the reciprocal inverse Gaussian, with shape {PLOTTED_SHAPE}": (
            "The transform is taken to have mean 1, but has mean 1 + 1 / shape.",
            1 + 1 / PLOTTED_SHAPE,
            1,
        ),
        "Compound Poisson hazard over the baseline's, with r -1, v 0.5 and H 1": (
            "The denominator r - 1 should be 1 - r.",
            (1 + 0.5 / (power - 1)) ** (power - 1),
            (1 + 0.5 / (1 - power)) ** (power - 1),
        ),
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["why", "as printed", "right"])
    return [
        Tabulation("standard-formulas", "Formulas that need mending", table.rename_axis("formula")),
        "In sections 3.2.6 and 3.7.6 the exponential power baseline has a minus sign too many, "
        "which the resulting hazards do not repeat. None of these formulas enters a table.",
        "We worked from a text copy of the thesis, which drops many symbols. So we count as an "
        "error nothing that a lost symbol would explain. That covers the exponent of the Pareto "
        "law, and the square root in the Bessel function's argument for inverse gamma frailty. "
        "Table 6.1 has both.",
    ]
