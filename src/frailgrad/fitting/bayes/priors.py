"""Prior densities, their defaults, and a sampling scale that stays where they are positive."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.search.coordinates import Coordinates
from frailgrad.models.laws import NON_NEGATIVE, POSITIVE, REAL, Baseline, Domain
from frailgrad.models.model import Composite
from frailgrad.samples.base import Outline
from frailgrad.settings.bayes import Prior

# Each family's support, and its log density but for a constant. A uniform's support is its own.
_FAMILIES: dict[str, tuple[Domain | None, Callable[..., Array]]] = {
    "beta": (Domain(0, 1), lambda x, a, b: (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)),
    "exponential": (POSITIVE, lambda x, rate: -rate * x),
    "gamma": (POSITIVE, lambda x, shape, rate: (shape - 1) * np.log(x) - rate * x),
    "lognormal": (POSITIVE, lambda x, m, sd: -np.log(x) - ((np.log(x) - m) / sd) ** 2 / 2),
    "normal": (REAL, lambda x, mean, sd: -(((x - mean) / sd) ** 2) / 2),
    "uniform": (None, lambda x, lower, upper: np.zeros_like(x)),
}


def default_prior(model: Composite, name: str) -> Prior:
    """A proper prior that says little. Near a boundary it is flat, so no mass piles up there."""
    domain, (part, own) = model.domains()[name], model.names()[name]
    if domain == NON_NEGATIVE:  # in a baseline it is a force of mortality, and else a variance
        law = model.parts()[part]
        is_force = isinstance(law, Baseline) and own not in law.pure_numbers
        return Prior("exponential", (100 if is_force else 1,))
    if domain == POSITIVE:
        return Prior("lognormal", (0, 100))
    if math.isinf(domain.upper):
        return Prior("normal", (0, 100))
    if math.isinf(domain.lower):
        return Prior("normal", (0, 2))
    return Prior("uniform", (domain.lower, domain.upper))


class PriorCoordinates(Coordinates):
    """Coordinates of the parameters that have `priors`, each cut to where its prior is positive."""

    def __init__(self, model: Composite, outline: Outline, priors: Mapping[str, Prior]) -> None:
        super().__init__(model, outline, fixed=model.domains().keys() - priors.keys())
        self.priors = priors
        self.domains = {name: _cut(name, self.domains[name], priors[name]) for name in self.names}

    def log_prior(self, points: Array) -> Array:
        """The log prior density of a batch of points, and -inf where floats cannot hold them."""
        values = self.values(points)
        with np.errstate(all="ignore"):
            total = self.log_jacobian(points) + sum(
                _FAMILIES[prior.family][1](values[name][:, 0], *prior.arguments)
                for name, prior in self.priors.items()
            )
        return np.where(np.isfinite(total), total, -np.inf)


def _cut(name: str, domain: Domain, prior: Prior) -> Domain:
    support = _FAMILIES[prior.family][0] or Domain(*prior.arguments)
    lower, upper = max(domain.lower, support.lower), min(domain.upper, support.upper)
    if lower >= upper:
        raise InputError(
            f"The prior {prior} leaves no value for {name}, which lies between {domain.lower:g} "
            f"and {domain.upper:g}. Change it under `bayes: priors`."
        )
    return Domain(lower, upper)
