"""Fitting baselines and frailties to one sample, each from the fits of the models nested in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

from frailgrad.checks import require_type
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.experience.strata import Strata
from frailgrad.fitting.fits import Fits
from frailgrad.fitting.nested_levels import with_level_tests
from frailgrad.fitting.result import Fit
from frailgrad.fitting.search.coordinates import constrain, unconstrain
from frailgrad.fitting.search.maximum import (
    higher_at_extremes,
    higher_from,
    maximise,
    rough_maximum,
)
from frailgrad.fitting.search.profile import with_frailty_test
from frailgrad.models.baselines import Exponential, StandardTable
from frailgrad.models.effects import no_effects
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.frailties.nested import NestedGamma
from frailgrad.models.laws import Baseline, Crude, Frailty, Law
from frailgrad.models.model import Model, model_name, plain_name
from frailgrad.models.registry import BASELINES, FRAILTIES, baseline_named, frailty_named
from frailgrad.models.table import Table
from frailgrad.progress import tracked
from frailgrad.samples.base import Sample, SingleLife
from frailgrad.samples.kinds import sample_of, single_life
from frailgrad.settings.base import suggestion
from frailgrad.settings.dispersion import Overdispersion
from frailgrad.settings.fitting import (
    ACCELERATED,
    NESTED_VARIANCE,
    PROPORTIONAL,
    Conditioning,
    CovariateEffect,
    Fitting,
)
from frailgrad.settings.methods import METHODS

L = TypeVar("L", bound=Law)
Pair = tuple[type[Baseline], type[Frailty]]
# The number of parameters from which a baseline counts as flexible.
FLEXIBLE = 3


def fit(
    sample: Cells | Strata | Lives,
    baseline: str,
    frailty: str = "none",
    *,
    frailty_variance: float | None = None,
    likelihood: str = "auto",
    table: Table | None = None,
    overdispersion: Overdispersion = "none",
    cluster_conditioning: Conditioning = "member",
    trend: bool = False,
    trend_by_age: bool = False,
    select_period: int = 0,
    weight: str = "lives",
    covariate_effect: CovariateEffect = PROPORTIONAL,
    shock_years: Iterable[int] = (),
) -> Fit:
    """Fit one model by maximum likelihood.

    Args:
        sample: The experience: deaths and exposure by age, or individual lives.
        baseline: The name of the baseline law, such as `gompertz`.
        frailty: The name of the frailty, such as `gamma`.
        frailty_variance: A value at which to hold the variance. By default it is estimated.
        likelihood: `lives`, `poisson` or `binomial`. `auto` takes the one that suits the data.
        table: The standard table, which the baselines `standard_table` and `tilted_table` need.
        overdispersion: `none`, `estimate`, or the ratio of the deaths' variance to that of chance.
        cluster_conditioning: With clusters, whether late entry is allowed for by `member` or by
            `cluster`.
        trend: Whether to add a term linear in calendar time to ln mu.
        trend_by_age: Whether that trend varies with age.
        select_period: The number of policy years that get select effects.
        weight: `lives`, or `amounts` to weight each life by its sum assured.
        covariate_effect: `proportional`, `accelerated` or `additive`.
        shock_years: Calendar years that each get a level of their own, such as `shock_2020`.

    Returns:
        The fit. Check `converged`: a fit that failed is returned with the reason in `note`.

    Raises:
        InputError: If a name is unknown, there are no deaths, or the data lack what an option
            needs.
        pydantic.ValidationError: If an option has a value that is not allowed.

    Example:
        >>> from frailgrad.experience import Cells
        >>> cells = Cells.of(range(70, 78), [20, 23, 24, 28, 29, 34, 36, 41], [1000] * 8)
        >>> fitted = fit(cells, "gompertz")
        >>> fitted.converged, round(fitted.estimates["beta"], 2)
        (True, 0.1)
    """
    require_type(baseline, "baseline", str, 'a name, such as "gompertz"')
    require_type(frailty, "frailty", str, 'a name, such as "gamma"')
    settings = Fitting.model_validate(
        {
            "baselines": baseline_named(baseline).name,
            "frailties": frailty_named(frailty).name,
            "frailty_variance": frailty_variance,
            "likelihood": likelihood,
            "overdispersion": overdispersion,
            "cluster_conditioning": cluster_conditioning,
            "trend": trend,
            "trend_by_age": trend_by_age,
            "select_period": select_period,
            "weight": weight,
            "covariate_effect": covariate_effect,
            "shock_years": shock_years,
        }
    )
    return fit_all(sample, settings, table)[0]


def fit_all(
    sample: Cells | Strata | Lives | Sample,
    settings: Fitting | None = None,
    table: Table | None = None,
    progress: Callable[[int, int, Fit], None] | None = None,
    *,
    fitted: Iterable[Fit] = (),
) -> list[Fit]:
    """Fit every baseline with every frailty that the settings name.

    Args:
        sample: The experience: deaths and exposure by age, or individual lives.
        settings: The models and the likelihood. By default, those of `Fitting()`.
        table: The standard table, which the baselines `standard_table` and `tilted_table` need.
        progress: Called after each model with the number done, the number in all, and the fit.
        fitted: Earlier fits to the same data with the same settings, which are not made again.

    Returns:
        A fit for each model. One that failed is included, with the reason in `note`.

    Raises:
        InputError: If a name is unknown, there are no deaths, or the data lack what a setting
            needs.

    Example:
        >>> from frailgrad.fitting import Fitting, select
        >>> from frailgrad.experience import Cells
        >>> cells = Cells.of(range(70, 78), [20, 23, 24, 28, 29, 34, 36, 41], [1000] * 8)
        >>> settings = Fitting(baselines=["exponential", "gompertz"], frailties="none")
        >>> select(fit_all(cells, settings))[0].name
        'gompertz'
    """
    settings = settings or Fitting()
    wanted = candidates(settings, with_table=table is not None)
    sample = sample_of(
        sample,
        settings.likelihood,
        settings.overdispersion,
        settings.cluster_conditioning,
        axes=settings,
    )
    sample.check()
    fitter = Fitter(single_life(sample), settings, table, wanted)
    fitter.remember(fitted, wanted)
    fits = Fits()
    for pair in tracked(wanted, "fitting model {}"):
        fits.append(_guarded(fitter.tested(*pair)))
        if progress:
            progress(len(fits), len(wanted), fits[-1])
    return fits


def candidates(settings: Fitting, with_table: bool = False) -> list[Pair]:
    """The models that the settings ask for. It checks every name, so call it early."""
    everything = [
        law for law in BASELINES.values() if with_table or not issubclass(law, StandardTable)
    ]
    baselines = _expand(settings.baselines, baseline_named, everything)
    for law in baselines:
        if issubclass(law, StandardTable) and not with_table:
            raise InputError(f"The baseline {law.name} needs a table: name one with `table`.")
    pairs = list(product(baselines, _expand(settings.frailties, frailty_named, FRAILTIES.values())))
    rules: list[str] = []
    for method in METHODS:
        if method.switch is None or getattr(settings, method.switch):
            rules += method.names
    rules += [model_name(baseline.name, frailty.name) for baseline, frailty in pairs]
    if plain_name(settings.select) not in rules:
        raise InputError(
            f"`select: {settings.select}` is neither a rule nor a model that is fitted. "
            + suggestion(settings.select, rules)
        )
    return pairs


class Fitter:
    """Fits models to one sample, and remembers each for the larger ones that nest it."""

    def __init__(
        self, sample: SingleLife, settings: Fitting, table: Table | None, wanted: list[Pair]
    ) -> None:
        self._sample: Sample = sample
        self._variance = settings.frailty_variance
        self._crude = replace(sample.crude, standard=table)
        form = settings.covariate_effect
        if form != PROPORTIONAL and not sample.covariates:
            raise InputError(f"`covariate_effect: {form}` needs lives that have `covariates`.")
        self._effects = no_effects(form, list(sample.covariates), sample.crude.rate)
        if sample.effects_by_age:
            if form != PROPORTIONAL:
                raise InputError(f"An effect by age cannot go with `covariate_effect: {form}`.")
            self._effects = sample.age_effects()
        self._model, self._timing = sample.model_type, sample.timing
        for _, frailty in wanted:
            if sample.frailty_for(frailty) is NestedGamma and self._variance is not None:
                raise InputError(NESTED_VARIANCE)
        self._frailty_for = sample.frailty_for
        self._baselines = list(dict.fromkeys([*BASELINES.values(), *(b for b, _ in wanted)]))
        self._fits: dict[Pair, Fit] = {}
        self._wanted, self._constant = wanted, dict[type[Frailty], Model | None]()

    def remember(self, fits: Iterable[Fit], wanted: list[Pair]) -> None:
        """Take earlier fits of the wanted models, and of their baselines alone, as they are."""
        by_name = {fit.name: fit for fit in fits}
        alone: list[Pair] = [(baseline, NoFrailty) for baseline, _ in wanted]
        for baseline, frailty in wanted + alone:
            if fit := by_name.get(model_name(baseline.name, frailty.name)):
                self._fits[baseline, frailty] = fit

    def tested(self, baseline: type[Baseline], frailty: type[Frailty]) -> Fit:
        """The fit, with the test for frailty where there is one."""
        fit = self.fitted(baseline, frailty)
        if fit.converged and isinstance(fit.model.frailty, NestedGamma):
            return _or_failed(fit, with_level_tests, fit, self._sample)
        homogeneous = frailty.nests(NoFrailty()) if fit.converged else None
        if homogeneous is None:
            return fit
        without = self.fitted(baseline, NoFrailty)
        for name, (part, own) in fit.model.names().items():
            at_boundary = part == "frailty" and (
                homogeneous.values()[own] == homogeneous.domains()[own].boundary
            )
            if at_boundary and without.model and not fit.parameter(name).fixed:
                return _or_failed(fit, with_frailty_test, fit, self._sample, name, without)
        return fit

    def fitted(self, baseline: type[Baseline], frailty: type[Frailty]) -> Fit:
        pair = baseline, frailty
        if pair not in self._fits:
            # Recorded first, so that two laws that nest each other do not recur for ever.
            name = model_name(baseline.name, frailty.name)
            blank = self._fits[pair] = Fit.unfitted(name, self._sample)
            fit = _or_failed(blank, self._search, name, baseline, frailty)
            self._fits[pair] = replace(fit, baseline=baseline.name, frailty=frailty.name)
        return self._fits[pair]

    def _starts(
        self, baseline: type[Baseline], frailty: type[Frailty]
    ) -> tuple[list[Model], dict[str, float]]:
        """The models to search from, and the parameters that they hold."""
        starts = [
            self._model(*laws, self._effects, timing=self._timing)
            for laws in _own_starts(baseline, self._frailty_for(frailty), self._crude)
        ]
        if self._effects.form == ACCELERATED and starts[0].jumps:
            raise InputError(
                f"`covariate_effect: {ACCELERATED}` needs a hazard without steps, and that of "
                f"{baseline.name} has them. Name another law in `baselines`."
            )
        held = self._held(starts[0])
        starts += self._nested(baseline, frailty)
        return [start.with_values(held) for start in starts], held

    def _search(self, name: str, baseline: type[Baseline], frailty: type[Frailty]) -> Fit:
        starts, held = self._starts(baseline, frailty)
        fit = maximise(name, self._sample, starts, held)
        if higher := self._second_maximum(fit, held):
            fit = maximise(name, self._sample, [starts[0], fit.model, higher], held)
        first, last = starts[0].age_range
        if fit.model is None and last < math.inf:
            raise InputError(
                f"The baseline covers ages {first:g} to {last:g}: keep `ages` inside that range."
            )
        return replace(fit, n_parameters=fit.n_parameters + len(baseline.preset))

    def _second_maximum(self, fit: Fit, held: dict[str, float]) -> Model | None:
        """A model above the fit, where the baseline's shape offsets a far stronger frailty."""
        if fit.converged and fit.model.baseline.explosive:
            return higher_at_extremes(self._sample, fit)
        if not fit.converged or len(fit.model.baseline.domains()) < FLEXIBLE:
            return None
        leap = replace(fit.model, frailty=_stronger(fit.model.frailty, 4.0)).with_values(held)
        if leap.values() == fit.model.values():  # no frailty, or one held or on its boundary
            return None
        return higher_from(self._sample, fit, leap)

    def _held(self, model: Model) -> dict[str, float]:
        """The parameters that the search leaves alone."""
        held = {name: model.values()[name] for name in model.baseline.preset}
        for name, place in model.names().items():
            if place == ("frailty", "variance") and self._variance is not None:
                if self._variance >= (most := model.domains()[name].upper):
                    raise InputError(f"This frailty needs a `frailty_variance` below {most:g}.")
                held[name] = self._variance
        return held

    def _nested(self, baseline: type[Baseline], frailty: type[Frailty]) -> Iterator[Model]:
        """The fits of smaller models, written as members of this one."""
        for smaller in self._baselines:
            if smaller is not baseline and self._nests(baseline, smaller):
                model = self._fit_of(smaller, frailty)
                if model and (law := baseline.nests(model.baseline)):
                    yield replace(model, baseline=law)
        own = self._frailty_for(frailty)
        for other in FRAILTIES.values():
            if other is not frailty and own.nests(other.starts()[0]):
                model = self._fit_of(baseline, other)
                if model and (member := own.nests(model.frailty)):
                    yield replace(model, frailty=member)

    def _fit_of(self, baseline: type[Baseline], frailty: type[Frailty]) -> Model | None:
        """A nested model. With a constant force, and not asked for, it need not be finished."""
        if baseline is not Exponential or (baseline, frailty) in self._wanted:
            return self.fitted(baseline, frailty).model
        if frailty not in self._constant:
            self._constant[frailty] = None
            with suppress(Exception):  # a law that cannot be fitted is reported with the larger one
                found = rough_maximum(self._sample, *self._starts(baseline, frailty))
                self._constant[frailty] = found
        return self._constant[frailty]

    def _nests(self, baseline: type[Baseline], smaller: type[Baseline]) -> bool:
        try:
            return baseline.nests(smaller.starts(self._crude)[0]) is not None
        except Exception:  # a law that cannot start is reported when it is fitted itself
            return False


def _guarded(fit: Fit) -> Fit:
    """The fit as it is handed out, when it may no longer pass through a negative hazard."""
    model = fit.model and fit.model.guarding(True)
    return fit if model is None or model.effects is fit.model.effects else replace(fit, model=model)


def _or_failed(so_far: Fit, step: Callable[..., Fit], *arguments: Any) -> Fit:
    """The step's result, or else the fit so far with the reason for the failure."""
    try:
        return step(*arguments)
    except InputError as error:
        return so_far.failed(str(error))
    except Exception as error:  # a user's own law may raise anything
        return so_far.failed(f"The fit failed with {type(error).__name__}: {error}")


def _own_starts(
    baseline: type[Baseline], frailty: type[Frailty], crude: Crude
) -> Iterator[tuple[Baseline, Frailty]]:
    """The two laws' own suggestions, and then some for a second kind of maximum.

    At that kind frailty is so varied that only the robust are left to be observed, under a baseline
    far higher and steeper than the crude rates.
    """
    baselines, frailties = baseline.starts(crude), frailty.starts()
    yield from ((baselines[0], start) for start in frailties)
    yield from ((start, frailties[len(frailties) // 2]) for start in baselines[1:])
    if frailties[-1].domains():
        for shift in (2.0, 6.0):
            hidden = replace(crude, rate=crude.rate * math.exp(shift), slope=2 * crude.slope)
            yield baseline.starts(hidden)[0], _stronger(frailties[-1], shift)


def _stronger(frailty: Frailty, shift: float) -> Frailty:
    """The frailty with its first parameter `shift` further from its boundary, unconstrained."""
    if not frailty.domains():
        return frailty
    name, domain = next(iter(frailty.domains().items()))
    outwards = -1 if domain.boundary == domain.upper else 1
    z = unconstrain(domain, frailty.values()[name]) + outwards * shift
    return frailty.with_values({name: constrain(domain, z)})


def _expand(
    names: list[str], named: Callable[[str], type[L]], everything: Iterable[type[L]]
) -> list[type[L]]:
    laws = (law for name in names for law in (everything if name == "all" else [named(name)]))
    return list(dict.fromkeys(laws))
