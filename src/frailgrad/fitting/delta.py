"""Standard errors of what is computed from a fitted law, by the delta method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit, held_in
from frailgrad.fitting.search.coordinates import Coordinates

_STEP = 1e-5


@np.errstate(all="ignore")
def standard_errors(fit: Fit, measure: Callable[[Any], Array]) -> Array:
    """`measure` takes a model with parameters of shape (draws, 1), and gives a row for each."""
    assert fit.outline is not None
    assert fit.covariance is not None
    coordinates = Coordinates(fit.model, fit.outline, held_in(fit))
    point, steps = coordinates.point(fit.model), _STEP * np.eye(len(fit.covariance))
    above, below = (measure(coordinates.model(point + move)) for move in (steps, -steps))
    gradient = (above - below) / (2 * _STEP)
    return np.sqrt(np.einsum("i...,ij,j...->...", gradient, fit.covariance, gradient))
