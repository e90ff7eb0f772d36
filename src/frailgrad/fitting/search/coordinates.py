"""A model's free parameters as a point in unconstrained space, and its likelihood there."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from frailgrad.arrays import Array
from frailgrad.models.effects import Effects
from frailgrad.models.laws import Baseline, Domain, Frailty
from frailgrad.models.model import TIMING, Composite
from frailgrad.models.terms import term_of
from frailgrad.samples.base import Likelihood, Outline

# Draws times ages evaluated at once: it bounds memory, and keeps arrays in the cache.
BLOCK = 1 << 14
# A frailty parameter this far out, such as a variance above a million, describes no population.
FAR = 14.0


def unconstrain(domain: Domain, value: Any) -> Array:
    """A parameter on the whole real line: logit between two ends, log from one, else itself."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if domain.lower > -np.inf and domain.upper < np.inf:
            return logit((value - domain.lower) / (domain.upper - domain.lower))
        if domain.lower > -np.inf:
            return np.log(value - domain.lower)
        return -np.log(domain.upper - value) if domain.upper < np.inf else np.asarray(value)


def constrain(domain: Domain, z: Array) -> Array:
    """The inverse of `unconstrain`."""
    if domain.lower > -np.inf and domain.upper < np.inf:
        return domain.lower + (domain.upper - domain.lower) * expit(z)
    if domain.lower > -np.inf:
        return domain.lower + np.exp(z) if domain.lower else np.exp(z)
    return domain.upper - np.exp(-z) if domain.upper < np.inf else z


def slope(domain: Domain, value: Any) -> Array:
    """The derivative of `constrain` where it gives `value`."""
    above, below = value - domain.lower, domain.upper - value
    if domain.lower > -np.inf and domain.upper < np.inf:
        return above * below / (domain.upper - domain.lower)
    if domain.lower > -np.inf:
        return above
    return below if domain.upper < np.inf else np.ones_like(value)


class Coordinates:
    """Maps the parameters of `model` that are not `fixed` to and from unconstrained points.

    A point has shape (k,) and a batch (draws, k), in the order of `names`. Levels are centred on
    the data's ages and effects scaled by their covariate's spread. A parameter on its boundary is
    at infinity, and `boundaries` holds that infinity for each (NaN where there is no boundary).
    """

    def __init__(self, model: Composite, outline: Outline, fixed: Collection[str] = ()) -> None:
        self.template, self._outline = model, outline
        self.domains = {name: d for name, d in model.domains().items() if name not in fixed}
        self.names = list(self.domains)
        places = [model.names()[name] for name in self.names]
        scales = {
            part: law.spreads(outline.scales)
            for part, law in model.parts().items()
            if isinstance(law, Effects)
        }
        scales[TIMING] = {own: term_of(own)[0].spread for part, own in places if part == TIMING}
        self._scales = np.array([scales.get(part, {}).get(own, 1.0) for part, own in places])
        self.frailty = np.array([isinstance(model.parts()[part], Frailty) for part, _ in places])
        self.boundaries = np.array(
            [
                np.nan if d.boundary is None else unconstrain(d, d.boundary)
                for d in self.domains.values()
            ]
        )
        named = dict(zip(places, self.names, strict=True))
        self._baselines = [
            (law, {own: name for (of, own), name in named.items() if of == part})
            for part, law in model.parts().items()
            if isinstance(law, Baseline)
        ]
        self._boundary_signs = np.sign(self.boundaries)
        self._centred = [name for name in self._centring(model) if name in self.domains]

    def _centring(self, model: Composite) -> dict[str, Any]:
        return model.centring(model.baseline_age(self._outline.centre, self._outline.means))

    def _centring_with(self, values: dict[str, Any]) -> dict[str, Any]:
        """That of the template with these values. Without covariates, only its baselines count."""
        if self._outline.means:
            return self._centring(self.template.with_values(values))
        shifts = {}
        for law, names in self._baselines:
            moved = law.with_values({own: values[name] for own, name in names.items()})
            for own, shift in moved.centring(self._outline.centre).items():
                if own in names:
                    shifts[names[own]] = shift
        return shifts

    def point(self, model: Composite) -> Array:
        """Where `model` lies. Parameters of shape (draws, 1) give a batch."""
        values, shifts = model.values(), self._centring(model)
        columns = [unconstrain(d, values[n]) + shifts.get(n, 0) for n, d in self.domains.items()]
        return np.hstack(np.broadcast_arrays(*columns)) * self._scales

    @np.errstate(over="ignore", invalid="ignore")
    def values(self, points: Array) -> dict[str, Any]:
        """The free parameters by name: floats for a point, (draws, 1) arrays for a batch."""
        columns = (points / self._scales).T
        z = dict(zip(self.names, columns if points.ndim == 1 else columns[..., None], strict=True))
        values = {name: constrain(domain, z[name]) for name, domain in self.domains.items()}
        if self._centred:
            shifts = self._centring_with(values)
            for name in self._centred:
                values[name] = constrain(self.domains[name], z[name] - shifts[name])
        return values

    def model(self, points: Array) -> Any:
        return self.template.with_values(self.values(points))

    def astray(self, points: Array) -> Array:
        """Which coordinates are a frailty's, and have run off where there is no boundary."""
        return self.frailty & (np.abs(points) > FAR) & (np.sign(points) != self._boundary_signs)

    def log_jacobian(self, points: Array) -> Array:
        """ln |d parameters / d point| for a batch: what a density gains on this scale."""
        values = self.values(points)
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = [np.log(slope(d, values[name])) for name, d in self.domains.items()]
        return np.hstack(slopes).sum(axis=-1) - np.log(self._scales).sum()


@dataclass(frozen=True, eq=False)
class Objective:
    """A likelihood as a function of unconstrained points, for a search or a sampler."""

    likelihood: Likelihood
    coordinates: Coordinates

    @np.errstate(all="ignore")
    def __call__(self, points: Array) -> Array:
        """The log-likelihood at points of shape (..., k), and -inf where it cannot be computed."""
        batch = points.reshape(-1, points.shape[-1])
        values = np.empty(len(batch))
        rows = max(BLOCK // self.likelihood.size, 1)
        for start in range(0, len(batch), rows):
            model = self.coordinates.model(batch[start : start + rows])
            values[start : start + rows] = self.likelihood(model)
        return np.where(np.isfinite(values), values, -np.inf).reshape(points.shape[:-1])
