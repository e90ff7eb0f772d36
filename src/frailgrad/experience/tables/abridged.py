"""Forces of mortality at single ages from those of bands."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array

_REFINEMENTS = 30


@np.errstate(divide="ignore", invalid="ignore")
def yearly_forces(age: Array, width: Array, rate: Array, central: bool) -> Array:
    """Within a band the force is exponential in age, with the slope that its neighbours show.

    `rate` is each band's mean force, or with `central` its mean over the survivors. The forces
    reproduce it.
    """
    forces = _spread(age, width, rate)
    mean = rate
    for _ in range(_REFINEMENTS * central):
        mean = np.where(width > 1, mean * np.nan_to_num(rate / list(map(_central, forces))), rate)
        forces = _spread(age, width, mean)
    return np.concatenate(forces)


def _spread(age: Array, width: Array, mean: Array) -> list[Array]:
    between = np.nan_to_num(np.diff(np.log(mean)) / np.diff(age + width / 2), posinf=0, neginf=0)
    between = between if len(between) else np.zeros(1)
    before, after = np.append(between[0], between), np.append(between, between[-1])
    # The harmonic mean follows the gentler side, so that infancy does not tilt childhood.
    slopes = np.where(before * after > 0, 2 * before * after / (before + after), 0)
    shapes = [np.exp(slope * np.arange(years)) for slope, years in zip(slopes, width, strict=False)]
    return [level * shape / shape.mean() for level, shape in zip(mean, shapes, strict=True)]


def _central(forces: Array) -> float:
    dying = np.exp(forces - np.cumsum(forces)) * -np.expm1(-forces)
    return float(dying.sum() / (dying / forces).sum())
