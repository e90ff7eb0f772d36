"""The baseline laws: the mortality of a life whose frailty is 1."""

from frailgrad.models.baselines.generalized import GeneralizedExponential, GeneralizedWeibull
from frailgrad.models.baselines.gompertz import Gompertz, Makeham
from frailgrad.models.baselines.heavy_tailed import LogLogistic, Lognormal, Pareto
from frailgrad.models.baselines.logistic import Beard, Kannisto, Perks
from frailgrad.models.baselines.polynomial import gm
from frailgrad.models.baselines.standard import StandardTable, TiltedTable
from frailgrad.models.baselines.weibull import Exponential, ExponentialPower, Weibull
from frailgrad.models.baselines.weighted import WeightedExponential, WeightedWeibull
from frailgrad.models.baselines.whole_life import HeligmanPollard, Siler
from frailgrad.models.laws import Baseline

_LAWS: list[type[Baseline]] = [
    Gompertz,
    Makeham,
    Weibull,
    Exponential,
    GeneralizedExponential,
    GeneralizedWeibull,
    WeightedExponential,
    WeightedWeibull,
    LogLogistic,
    Lognormal,
    ExponentialPower,
    Pareto,
    gm(0, 3),
    gm(1, 3),
    gm(2, 2),
    Kannisto,
    Beard,
    Perks,
    Siler,
    HeligmanPollard,
    StandardTable,
    TiltedTable,
]
BASELINES = {law.name: law for law in _LAWS}

__all__ = [
    "Beard",
    "Exponential",
    "ExponentialPower",
    "GeneralizedExponential",
    "GeneralizedWeibull",
    "Gompertz",
    "HeligmanPollard",
    "Kannisto",
    "LogLogistic",
    "Lognormal",
    "Makeham",
    "Pareto",
    "Perks",
    "Siler",
    "StandardTable",
    "TiltedTable",
    "Weibull",
    "WeightedExponential",
    "WeightedWeibull",
    "gm",
]
