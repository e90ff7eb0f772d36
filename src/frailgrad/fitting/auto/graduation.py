"""The default graduation of a sample, as a `Fit`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import Strata
from frailgrad.fitting.auto.effects import Risks, risks
from frailgrad.fitting.auto.grid import LAST_AGE, Grid
from frailgrad.fitting.auto.mixture import Posterior, posterior
from frailgrad.fitting.auto.shapes import Shape, shapes
from frailgrad.fitting.auto.times import TimedRisks, timed_risks
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.fitting.selection import ranked_laws
from frailgrad.models.curve import CurveWithEffects
from frailgrad.models.fitted import model_of
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import effect_form, with_covariates
from frailgrad.models.table import Table
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import Sample, SingleLife
from frailgrad.samples.cells import CellSample
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.rated_strata import RatedStrata
from frailgrad.settings.fitting import PROPORTIONAL, Fitting
from frailgrad.settings.methods import AUTO

WEIGHT = "weight_"
"""How the names of the parameters that give each shape's weight begin."""
_LEAST_WEIGHT_SHOWN = 0.005
# A death that has no exposure at its age is given a day's.
_A_DAY = 1 / 365


def fit_auto(
    sample: Cells | Strata | Lives | Sample,
    settings: Fitting | None = None,
    table: Table | None = None,
    *,
    laws: Sequence[Fit] | None = None,
) -> Fit:
    """Make the default graduation, which is that of `select: auto`.

    Args:
        sample: The experience: deaths and exposure by age, or individual lives.
        settings: The models and the likelihood. By default, those of `Fitting()`.
        table: A standard table to lean on where the data are thin.
        laws: The fits of `fit_all` to the same data with the same settings. They are made if they
            are not given.

    Returns:
        The graduation. Its `n_parameters` are effective degrees of freedom, and its `draws` allow
        for the choice of model. Where it cannot apply, as to clusters, it is returned as not
        converged, with the reason in `note`.

    Raises:
        InputError: If there are no deaths, or the data lack what a setting needs.

    Example:
        >>> from frailgrad.experience import Cells
        >>> cells = Cells.of(range(70, 78), [20, 23, 24, 28, 29, 34, 36, 41], [1000] * 8)
        >>> round(float(fit_auto(cells).mortality().q(74)), 2)
        0.03
    """
    settings = settings or Fitting()
    if table is not None:
        table = model_of(table, "table", Table)
    sample = sample_of(
        sample,
        settings.likelihood,
        settings.overdispersion,
        settings.cluster_conditioning,
        axes=settings,
    )
    blank = Fit.unfitted(AUTO.name, sample)
    if sample.needs_a_law:
        return blank.failed(sample.needs_a_law)
    forms = {settings.covariate_effect, *(effect_form(law.model) for law in laws or ())}
    if other := forms - {PROPORTIONAL}:
        return blank.failed(f"It has proportional hazards, not `covariate_effect: {min(other)}`.")
    single = single_life(sample)
    if np.max(single.cells.start + single.cells.width) > LAST_AGE:
        return blank.failed(f"It is for human ages, and the data run past {LAST_AGE - 1}.")
    ranked = ranked_laws(fit_all(single, settings, table) if laws is None else laws)
    if not ranked:
        return blank.failed("It needs a law that converges.")
    try:
        return _graduated(blank, single, settings, table, ranked)
    except InputError as error:
        return blank.failed(str(error))
    except np.linalg.LinAlgError:
        return blank.failed("The data do not determine it.")


def _graduated(
    fit: Fit, sample: SingleLife, settings: Fitting, table: Table | None, laws: Sequence[Fit]
) -> Fit:
    held = held_variance(settings)
    timed = None
    if sample.timing:
        typical = with_covariates(laws[0].model, sample.outline.means)
        [timed] = timed_risks([sample.in_strata(laws[0].model)], typical)
    timing = timed.timing if timed else None
    rated = None
    if isinstance(sample, LivesSample | RatedStrata) and sample.covariates:
        rated = risks(sample, laws[0], held, timing)
    by_age, grid = weighted_by_age(sample, rated, timed), Grid.of(sample.cells)
    candidates = shapes(grid, by_age.cells, laws, table, held)
    root, mix = _further([part for part in (rated, timed) if part], len(by_age.used))
    found = posterior(by_age, grid, candidates, (mix @ root)[by_age.used])

    fit = replace(
        fit,
        converged=True,
        model=grid.curve(found.mean[: len(grid.ages)]),
        covariance=found.covariance,
        # Of the effects, the deaths by age have paid for a part already.
        n_parameters=found.degrees_of_freedom + float(np.trace(_of_effects(found, len(root)))),
        parameters=shape_parameters(candidates, found.weights, found.bend),
    )
    if rated or timed:
        fit = _with_effects(fit, found, root, rated, timing, held is not None)
    assert fit.covariance is not None
    symmetric = (fit.covariance + fit.covariance.T) / 2
    return replace(fit, loglik=float(sample(fit.model)), covariance=symmetric)


def held_variance(settings: Fitting) -> float | None:
    """The frailty variance, unless it is left to the data."""
    return 0.0 if settings.frailties == [NoFrailty.name] else settings.frailty_variance


def shape_parameters(
    candidates: Sequence[Shape], weights: Array, bend: float
) -> tuple[Parameter, ...]:
    totals = Counter[str]()
    for shape, weight in zip(candidates, weights, strict=True):
        totals[shape.name] += weight
    shown = [(name, x) for name, x in totals.most_common() if x >= _LEAST_WEIGHT_SHOWN]
    return (*(Parameter(WEIGHT + name, float(x)) for name, x in shown), Parameter("bend", bend))


def weighted_by_age(
    sample: SingleLife, rated: Risks | None, timed: TimedRisks | None
) -> CellSample:
    """The deaths by age, on the exposure of the mean life at ultimate rates in the last year."""
    by_age, cells = sample.by_age, sample.cells
    if by_age is sample:
        return by_age
    worth = timed.worth if timed else 1.0
    exposure = rated.exposure if rated else cells.central * worth
    exposure = np.where((exposure <= 0) & (cells.deaths > 0), _A_DAY, exposure)
    initial = exposure + cells.initial - cells.central if rated else cells.initial * worth
    with unchecked():
        weighted = type(by_age)(
            replace(cells, central=exposure, initial=initial), sample.dispersion
        )
    weighted.variances = by_age.variances
    return weighted


def _further(parts: Sequence[Risks | TimedRisks], cells: int) -> tuple[Array, Array]:
    """A root of the effects' covariance, and how each effect moves each cell's log rate."""
    mix = np.hstack([np.zeros((cells, 0)), *(part.mix for part in parts)])
    root, first = np.zeros((mix.shape[1],) * 2), 0
    for part in parts:
        own = slice(first, first := first + len(part.covariance))
        root[own, own] = np.linalg.cholesky(part.covariance)
    return root, mix


def _of_effects(found: Posterior, count: int) -> np.ndarray:
    first = len(found.mean) - count
    return found.covariance[first:, first:]


def _with_effects(
    fit: Fit,
    found: Posterior,
    root: Array,
    rated: Risks | None,
    timing: TimeEffects | None,
    held: bool,
) -> Fit:
    """`root` takes the posterior's further unknowns to changes in the effects and the timing."""
    size, to_effects = len(fit.model.ages), np.eye(len(found.mean))
    to_effects[size:, size:] = root
    covariance = to_effects @ found.covariance @ to_effects.T
    covariates = list(rated.effects.coefficients) if rated else []
    names = [*covariates, *(timing.coefficients if timing else ())]
    starts = np.append(
        list(rated.effects.coefficients.values()) if rated else [], timing.vector if timing else []
    )
    estimates = starts + root @ found.mean[size:]
    errors = np.sqrt(np.diag(covariance)[size:])
    parameters = [
        Parameter.normal(name, effect, se)
        for name, effect, se in zip(names, estimates.tolist(), errors.tolist(), strict=True)
    ]
    model = replace(fit.model, timing=timing and timing.with_vector(estimates[len(covariates) :]))
    if rated:
        effects = rated.effects.with_values(dict(zip(covariates, estimates.tolist(), strict=False)))
        variance = float(rated.variance)
        model = CurveWithEffects(model, effects, rated.means, variance, rated.origin)
        fixed = held or bool(effects.slopes)
        parameters.append(Parameter("effects_variance", variance, fixed=fixed))
    return replace(
        fit, model=model, covariance=covariance, parameters=(*parameters, *fit.parameters)
    )
