"""From a maximum-likelihood fit and priors to a posterior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.experience.strata import Strata
from frailgrad.fitting.bayes.posterior import Posterior
from frailgrad.fitting.bayes.priors import PriorCoordinates, default_prior
from frailgrad.fitting.bayes.sampler import run_chains
from frailgrad.fitting.result import Fit
from frailgrad.fitting.search.coordinates import Objective
from frailgrad.fitting.search.newton import Function, climb
from frailgrad.models.model import Composite, plain_name
from frailgrad.samples.base import Likelihood, Sample
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.base import suggestion
from frailgrad.settings.bayes import Bayes, Prior

Data = Cells | Strata | Lives | Couples | Sample
_BATCHES = 10


def sample_posterior(
    sample: Data, fit: Fit, settings: Bayes | None = None, seed: int = 1
) -> Posterior:
    """Sample the posterior of a fitted law, on the likelihood that it was fitted by.

    Parameters that the fit held fixed stay fixed, and the log-likelihood is divided by its variance
    ratio.

    Args:
        sample: The data to which it was fitted.
        fit: The fit, which need not have converged.
        settings: The priors and the lengths of the chains. By default, those of `Bayes()`.
        seed: The seed of the chains, unless the settings have their own.

    Returns:
        The posterior. Check its `warnings`.

    Raises:
        InputError: If the fit is not a law, a prior names no estimated parameter, or the data are
            impossible under the priors.
    """
    settings = (settings or Bayes()).model_copy(update={"models": []})
    return sample_posteriors(sample, [fit], fit, settings, seed)[0]


def sample_posteriors(
    sample: Data, fits: Sequence[Fit], selected: Fit, settings: Bayes, seed: int = 1
) -> list[Posterior]:
    """The posteriors of the fits that `settings.models` names, or else of the selected one.

    `seed` is used unless the settings have their own.
    """
    wanted = [_named(fits, name) for name in dict.fromkeys(map(plain_name, settings.models))]
    wanted = wanted or [selected]
    for fit in wanted:
        if not isinstance(fit.model, Composite):
            raise InputError(
                f"{fit.name} has no fitted law to sample. Name another under `bayes: models`."
            )
    known = list(dict.fromkeys(name for fit in wanted for name in _estimated(fit)))
    for name in settings.priors:
        if name not in known:
            raise InputError(
                f"`bayes: priors` names '{name}', which is not estimated in "
                f"{' or '.join(fit.name for fit in wanted)}. {suggestion(name, known)} "
                "`bayes: models` chooses the models."
            )
    sample = sample_of(sample, wanted[0].likelihood, wanted[0].dispersion, axes=wanted[0].axes)
    sample.check()
    seed = seed if settings.seed is None else settings.seed
    return [_posterior(sample, fit, settings, seed) for fit in wanted]


def _named(fits: Sequence[Fit], name: str) -> Fit:
    by_name = {fit.name: fit for fit in fits}
    if name not in by_name:
        hint = suggestion(name, list(by_name))
        raise InputError(f"`bayes: models` names '{name}', which was not fitted. {hint}")
    return by_name[name]


def _estimated(fit: Fit) -> list[str]:
    return [p.name for p in fit.parameters if not p.fixed]


def _posterior(sample: Sample, fit: Fit, settings: Bayes, seed: int) -> Posterior:
    given = settings.priors
    priors = {
        name: Prior.parse(given[name]) if name in given else default_prior(fit.model, name)
        for name in _estimated(fit)
    }
    coordinates = PriorCoordinates(fit.model, sample.outline, priors)

    def quasi(version: Likelihood) -> Function:
        objective = Objective(version, coordinates)
        return lambda points: objective(points) / fit.dispersion

    versions = sample.versions(fit.model)
    for version, finer in zip(versions, [*versions[1:], sample], strict=True):
        points, logliks = _chains(quasi(version), coordinates, settings, seed)
        # A quick version of the likelihood must hold over the posterior, not just at its peak.
        checked = quasi(finer)(points[0, -1])
        if np.allclose(checked, logliks[0, -1], rtol=1e-10, atol=1e-3):
            break

    values = coordinates.values(points.reshape(-1, len(priors)))
    history = {name: column.reshape(logliks.shape) for name, column in values.items()}
    deviances, kept = -2 * logliks, np.arange(settings.burn_in, logliks.shape[1])

    def at_mean(steps: Array) -> tuple[Composite, float]:
        model = fit.model.with_values({p: float(x[:, steps].mean()) for p, x in history.items()})
        with np.errstate(all="ignore"):
            return model, -2 * float(sample(model)) / fit.dispersion

    # The jackknife, leaving out one batch of consecutive steps at a time.
    others = [np.setdiff1d(kept, batch) for batch in np.array_split(kept, _BATCHES)]
    dics = [2 * deviances[:, steps].mean() - at_mean(steps)[1] for steps in others]
    with np.errstate(invalid="ignore"):
        error = float(np.std(dics) * np.sqrt(_BATCHES - 1))
    model, dhat = at_mean(kept)
    return Posterior(fit.name, priors, history, deviances, settings.burn_in, model, dhat, error)


def _chains(
    objective: Function, coordinates: PriorCoordinates, settings: Bayes, seed: int
) -> tuple[Array, Array]:
    """Points (chains, steps, walkers, k) and their log-likelihoods."""

    def density(points: Array) -> Array:
        log_prior = coordinates.log_prior(points.reshape(-1, points.shape[-1]))
        return objective(points) + log_prior.reshape(points.shape[:-1])

    with np.errstate(all="ignore"):
        mode = _mode(density, coordinates.point(coordinates.template))
    points, heights = run_chains(
        density, mode, settings.chains, settings.burn_in, settings.draws, seed
    )
    log_priors = coordinates.log_prior(points.reshape(-1, len(mode)))
    return points, heights - log_priors.reshape(heights.shape)


def _mode(density: Function, fitted: Array) -> Array:
    """The posterior mode. An estimate on a boundary, or far out in its prior, is moved in first."""
    point = np.where(np.isfinite(fitted), fitted, -3.0)
    for i in range(len(point)):
        values = np.array([point[i], -12, -7, -3, 0, 3])[:, None]
        trials = np.where(np.arange(len(point)) == i, values, point)
        point = trials[density(trials).argmax()]
    (mode,), (height,) = climb(density, point[None], np.isfinite(point[None]))
    if np.isinf(height):
        raise InputError("The data are impossible under these priors. Widen `bayes: priors`.")
    return mode
