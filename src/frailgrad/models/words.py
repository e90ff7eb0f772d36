"""Models as readers name them, such as "Gompertz with gamma frailty"."""

from __future__ import annotations

import re

from frailgrad.settings.methods import method_named

BASELINE_WORDS = {
    "gompertz": "Gompertz",
    "makeham": "Makeham",
    "weibull": "Weibull",
    "exponential": "exponential",
    "generalized_exponential": "generalized exponential",
    "generalized_weibull": "generalized Weibull",
    "weighted_exponential": "weighted exponential",
    "weighted_weibull": "weighted Weibull",
    "log_logistic": "log-logistic",
    "lognormal": "lognormal",
    "exponential_power": "exponential power",
    "pareto": "Pareto",
    "kannisto": "Kannisto",
    "beard": "Beard",
    "perks": "Perks",
    "siler": "Siler",
    "heligman_pollard": "Heligman-Pollard",
    "standard_table": "standard table",
    "tilted_table": "tilted table",
}
FRAILTY_WORDS = {
    "gamma": "gamma frailty",
    "inverse_gaussian": "inverse Gaussian frailty",
    "noncentral_gamma": "non-central gamma frailty",
    "noncentral_gamma_shape": "non-central gamma frailty of free shape",
    "power_variance": "power variance frailty",
    "compound_poisson": "compound Poisson frailty",
    "positive_stable": "positive stable frailty",
    "lognormal": "lognormal frailty",
    "reciprocal_inverse_gaussian": "reciprocal inverse Gaussian frailty",
    "inverse_gamma": "inverse gamma frailty",
    "geometric": "geometric frailty",
    "poisson": "Poisson frailty",
    "negative_binomial": "negative binomial frailty",
    "binomial": "binomial frailty",
    "two_point": "two-point frailty",
    "correlated_gamma": "correlated gamma frailty",
    "two_stage": "gamma frailty, fitted in two stages",
}
GOMPERTZ_MAKEHAM = r"gm_(\d+)_(\d+)"


def model_words(name: str) -> str:
    """A graduation's name in words. A law of the user's own keeps its name, with spaces."""
    if title := method_named(name).titles.get(name):
        return title
    for frailty in sorted(FRAILTY_WORDS, key=len, reverse=True):
        if name.endswith(f"_{frailty}"):
            baseline = name.removesuffix(f"_{frailty}")
            return f"{_baseline_words(baseline)} with {FRAILTY_WORDS[frailty]}"
    return _baseline_words(name)


def _baseline_words(name: str) -> str:
    if orders := re.fullmatch(GOMPERTZ_MAKEHAM, name):
        return f"GM({orders[1]},{orders[2]})"
    return BASELINE_WORDS.get(name, name.replace("_", " "))
