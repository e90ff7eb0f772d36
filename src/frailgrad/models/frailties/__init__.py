"""Distributions of the factor by which a life's baseline hazard is multiplied."""

from frailgrad.models.frailties.base import FrailtyDistribution, NoFrailty
from frailgrad.models.frailties.discrete import Binomial, Geometric, NegativeBinomial, Poisson
from frailgrad.models.frailties.mixtures import NoncentralGammaShape, TwoPoint
from frailgrad.models.frailties.power_variance import (
    CompoundPoisson,
    Gamma,
    InverseGaussian,
    NoncentralGamma,
    PositiveStable,
    PowerVariance,
    ReciprocalInverseGaussian,
)
from frailgrad.models.frailties.saddlepoint import InverseGamma, Lognormal
from frailgrad.models.laws import Frailty

FRAILTIES: dict[str, type[Frailty]] = {
    law.name: law
    for law in (
        NoFrailty,
        Gamma,
        InverseGaussian,
        NoncentralGamma,
        PowerVariance,
        CompoundPoisson,
        PositiveStable,
        Lognormal,
        ReciprocalInverseGaussian,
        InverseGamma,
        Geometric,
        Poisson,
        NegativeBinomial,
        Binomial,
        NoncentralGammaShape,
        TwoPoint,
    )
}

__all__ = [
    "Binomial",
    "CompoundPoisson",
    "FrailtyDistribution",
    "Gamma",
    "Geometric",
    "InverseGamma",
    "InverseGaussian",
    "Lognormal",
    "NegativeBinomial",
    "NoFrailty",
    "NoncentralGamma",
    "NoncentralGammaShape",
    "Poisson",
    "PositiveStable",
    "PowerVariance",
    "ReciprocalInverseGaussian",
    "TwoPoint",
]
