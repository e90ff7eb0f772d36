"""Each life's law first, and then a positive stable copula whose index is 1 - Kendall's tau."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.fitting.concordance import Concordance
from frailgrad.fitting.result import Fit, Parameter, held_in
from frailgrad.fitting.search.coordinates import Coordinates
from frailgrad.fitting.search.maximum import parameter_spreads
from frailgrad.models.frailties import PositiveStable
from frailgrad.models.joint import JointModel
from frailgrad.samples.couples import CoupleSample

TWO_STAGE = "two_stage"
NOT_RANKED = "Not a maximum, so not ranked. "
# Below this index the loads, which are powers 1 / index of the cumulative hazards, can underflow.
LEAST_INDEX = 0.02


def two_stage(independent: Fit, sample: CoupleSample, pairs: Concordance) -> Fit:
    """The margins of the `independent` fit, joined by the copula that has the data's concordance.

    Standard errors allow for both stages, and for the dependence between the margins' estimates.
    """
    fit = replace(
        Fit.unfitted(f"{independent.baseline}_{TWO_STAGE}", sample),
        baseline=independent.baseline,
        frailty=PositiveStable.name,
        likelihood=TWO_STAGE,
    )
    if not independent.converged:
        return replace(fit, note=f"The margins did not converge. {independent.note}")
    if not pairs.pairs:
        return replace(fit, note="No two couples are comparable, so there is no Kendall's tau.")
    try:
        return _estimated(fit, independent, sample, pairs)
    except (ArithmeticError, ValueError) as error:
        return replace(fit, note=f"The fit failed with {type(error).__name__}: {error}")


@np.errstate(all="ignore")
def _estimated(fit: Fit, independent: Fit, sample: CoupleSample, pairs: Concordance) -> Fit:
    margins = replace(independent.model, frailty=PositiveStable(1.0), margins_kept=True)
    index = _index(margins, pairs)
    if index <= LEAST_INDEX:
        return replace(fit, note=f"Kendall's tau ({pairs.tau:.3f}) is too near 1 for a copula.")
    model = margins.with_values({"index": index})

    held = held_in(independent)
    if index == 1:
        held.append("index")
    coordinates = Coordinates(model, sample.outline, held)
    point = coordinates.point(model)
    covariance = _covariance(coordinates, independent, sample, pairs)
    spreads = parameter_spreads(coordinates, point, np.isfinite(point), covariance)
    return replace(
        fit,
        converged=True,
        note=_note(pairs, index),
        loglik=float(sample(model)),
        n_parameters=independent.n_parameters + 1,
        parameters=tuple(
            Parameter(name, value, fixed=name in independent.fixed, **spreads.get(name, {}))
            for name, value in model.values().items()
        ),
        model=model,
        covariance=covariance,
        outline=sample.outline,
    )


def _note(pairs: Concordance, index: float) -> str:
    how = "1 - Kendall's tau" if pairs.complete else "matched to Kendall's tau of comparable pairs"
    note = (
        f"{NOT_RANKED}The margins are kept, and the index is {how} "
        f"({pairs.tau:.4f}){', cut off at 1' if index == 1 else ''}."
    )
    caveat = (
        " With late entry the margins are those of couples who both survived to enter, and "
        "understate mortality: prefer the full likelihood."
    )
    return note + caveat if pairs.late and index < 1 else note


def _index(margins: JointModel, pairs: Concordance) -> float:
    """Censoring and late entry hide pairs whose concordance differs from the rest, unless A(x, y)
    is constant. So the index is the one under which the pairs that were seen have their tau.
    """
    from scipy.optimize import brentq

    def excess(index: float) -> float:
        return pairs.tau - pairs.expected_signs(margins.with_values({"index": index})).mean()

    if pairs.complete or pairs.tau <= 0:
        return min(1 - pairs.tau, 1.0)
    return float(brentq(excess, LEAST_INDEX, 1)) if excess(LEAST_INDEX) < 0 else LEAST_INDEX


def _covariance(
    coordinates: Coordinates, independent: Fit, sample: CoupleSample, pairs: Concordance
) -> Array:
    """The sandwich estimate: the sum of squares of each couple's influence on the estimates."""
    model = coordinates.template
    assert isinstance(model, JointModel) and independent.covariance is not None
    point, count = coordinates.point(model), len(independent.covariance)

    def slopes(f: Callable[[JointModel], Array], h: float = 1e-5) -> Array:
        steps = h * np.eye(len(point))
        ends = [
            (coordinates.model(point + step), coordinates.model(point - step)) for step in steps
        ]
        return np.array([f(above) - f(below) for above, below in ends]) / (2 * h)

    def logliks(model: JointModel) -> Array:
        total = np.zeros(pairs.couples)
        for life, alone in enumerate(sample.populations):
            margin, lives = model.margin(life), alone.lives
            total += margin.log_survival(lives.exit, lives.entry)
            total[lives.died] += margin.log_hazard(lives.exit[lives.died])
        return total

    inverse_information = independent.covariance / sample.dispersion
    influence = np.einsum("ij,jn->in", inverse_information, slopes(logliks)[:count])
    if "index" in coordinates.names:
        if pairs.complete:
            excess, change = pairs.influence(pairs.tau), slopes(lambda m: 1 - m.values()["index"])
        else:
            excess = pairs.influence(pairs.expected_signs(model))
            change = slopes(lambda m: pairs.expected_signs(m).mean())
        on_index = (excess - np.einsum("i,in", change[:count], influence)) / change[count]
        influence = np.vstack([influence, on_index])
    return sample.dispersion * np.einsum("in,jn->ij", influence, influence)
