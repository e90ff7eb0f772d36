"""Fitting a baseline for each life of a couple, with the frailty that relates them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

from frailgrad.errors import InputError
from frailgrad.experience.samples import Couples
from frailgrad.fitting.candidates import Fitter, Pair, candidates
from frailgrad.fitting.concordance import Concordance
from frailgrad.fitting.fits import Fits
from frailgrad.fitting.result import Fit
from frailgrad.fitting.search.maximum import maximise
from frailgrad.fitting.selection import CRITERIA
from frailgrad.fitting.two_stage import TWO_STAGE, two_stage
from frailgrad.models.baselines import Gompertz, Makeham
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.frailties.power_variance import Tweedie
from frailgrad.models.joint import LIVES, JointModel
from frailgrad.models.laws import Baseline
from frailgrad.models.model import model_name, plain_name
from frailgrad.models.table import Table
from frailgrad.progress import tracked
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.base import suggestion
from frailgrad.settings.fitting import Fitting, JointLives
from frailgrad.settings.methods import METHODS

if TYPE_CHECKING:
    import pandas as pd


def fit_couples(
    couples: Couples | CoupleSample,
    settings: Fitting | None = None,
    table: Table | None = None,
    progress: Callable[[int, int, Fit], None] | None = None,
    joint: JointLives | None = None,
    *,
    fitted: Iterable[Fit] = (),
) -> list[Fit]:
    """Fit every baseline with every frailty to couples, and then make the two-stage fits.

    Args:
        couples: The couples.
        settings: The models and the likelihood. By default, those of `Fitting()`.
        table: The standard table, which the baselines `standard_table` and `tilted_table` need.
        progress: Called after each model with the number done, the number in all, and the fit.
        joint: The settings for couples. By default, those of `JointLives()`.
        fitted: Earlier fits to the same data with the same settings, which are not made again.

    Returns:
        The fits, each with a `JointModel`. One that failed is included, with the reason in `note`.

    Raises:
        InputError: If a name is unknown, there are no deaths, or a setting does not apply to
            couples.
    """
    settings, joint = settings or Fitting(), joint or JointLives()
    wanted = couple_candidates(settings, joint, with_table=table is not None)
    staged = list(dict.fromkeys(baseline for baseline, _ in wanted)) if joint.two_stage else []
    sample = sample_of(couples, settings.likelihood, settings.overdispersion)
    assert isinstance(sample, CoupleSample)
    sample.check()
    fitter = _CoupleFitter(sample, settings, table, wanted)
    fitter.remember(fitted, wanted)

    def each() -> Iterator[Fit]:
        yield from (fitter.tested(*pair) for pair in tracked(wanted, "fitting model {}"))
        if staged:
            pairs = Concordance.of(sample.couples)
            yield from (two_stage(fitter.fitted(b, NoFrailty), sample, pairs) for b in staged)

    fits = Fits()
    for fit in each():
        fits.append(fit)
        if progress:
            progress(len(fits), len(wanted) + len(staged), fit)
    return fits


def couple_candidates(settings: Fitting, joint: JointLives, with_table: bool = False) -> list[Pair]:
    """`candidates` for couples, who may also have `correlated_gamma`. It checks every name."""
    shared = [name for name in settings.frailties if name != CorrelatedGamma.name]
    plain = settings.model_copy(update={"frailties": shared or ["none"], "select": CRITERIA[0]})
    baselines, frailties = (
        list(dict.fromkeys(laws)) for laws in zip(*candidates(plain, with_table), strict=True)
    )
    if {"all", CorrelatedGamma.name} & set(settings.frailties):
        frailties = [*frailties, CorrelatedGamma] if shared else [CorrelatedGamma]
    kinds = [frailty.name for frailty in frailties]
    if joint.two_stage:
        kinds.append(TWO_STAGE)
    rules = [name for method in METHODS if method.weighs_laws for name in method.names]
    rules += [model_name(baseline.name, kind) for baseline, kind in product(baselines, kinds)]
    if plain_name(settings.select) not in rules:
        raise InputError(
            f"`select: {settings.select}` is neither a rule nor a model that is fitted to the "
            f"couples. {suggestion(settings.select, rules)}"
        )
    return list(product(baselines, frailties))


def modal_ages_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Each converged Gompertz or Makeham baseline with alpha exp(beta x) as exp((x - m)/s)/s."""
    import pandas as pd

    rows = [
        (
            fit.name,
            label,
            law.alpha,
            law.beta,
            math.log(law.beta / law.alpha) / law.beta,
            1 / law.beta,
        )
        for fit in fits
        if fit.converged
        for label, law in zip(fit.model.labels, fit.model.baselines, strict=True)
        if isinstance(law, Gompertz | Makeham) and law.beta > 0
    ]
    return pd.DataFrame(rows, columns=["model", "life", "alpha", "beta", "m", "s"])


class _CoupleFitter(Fitter):
    """Starts each search from the two lives' own fits, and from the smaller models asked for."""

    def __init__(
        self,
        sample: CoupleSample,
        settings: Fitting,
        table: Table | None,
        wanted: list[Pair],
    ) -> None:
        super().__init__(sample.populations[0], settings, table, wanted)
        self._sample, self._labels = sample, sample.couples.labels
        self._alone = [Fitter(partner, settings, table, wanted) for partner in sample.populations]

    def tested(self, baseline: type[Baseline], frailty: Any) -> Fit:
        # With the variance held there is no test of frailty, and the correlation is not one.
        if frailty.name == CorrelatedGamma.name and self._variance is not None:
            return self.fitted(baseline, frailty)
        return super().tested(baseline, frailty)

    def _search(self, name: str, baseline: type[Baseline], frailty: Any) -> Fit:
        first, second = (self._start(life, baseline) for life in LIVES)
        starts = [JointModel(first, second, start, self._labels) for start in frailty.starts()]
        held = self._held_of_both(starts[0])
        starts += self._smaller(baseline, frailty)
        fit = maximise(name, self._sample, [s.with_values(held) for s in starts], held)
        if not fit.identified:
            fit = self._at_limit(fit, held)
        return replace(fit, n_parameters=fit.n_parameters + 2 * len(baseline.preset))

    def _start(self, life: int, baseline: type[Baseline]) -> Baseline:
        """The life's own fit, moved off any boundary that it is on."""
        alone = self._alone[life]
        start, fitted = baseline.starts(alone._crude)[0], alone.fitted(baseline, NoFrailty)
        if fitted.model is None:
            raise InputError(fitted.note)
        domains = start.domains()
        inside = {name: x for name, x in fitted.estimates.items() if x != domains[name].boundary}
        return start.with_values(inside)

    def _held_of_both(self, model: JointModel) -> dict[str, float]:
        first, second = (self._held(model.margin(life)) for life in LIVES)
        held = {"first": first, "second": second, "frailty": first}
        places = model.names().items()
        return {name: held[part][own] for name, (part, own) in places if own in held[part]}

    def _smaller(self, baseline: type[Baseline], frailty: Any) -> Iterator[JointModel]:
        """The fits of the models nested in this one, written as members of it."""
        without: Pair = baseline, NoFrailty
        for other, kind in dict.fromkeys([without, *self._wanted]):
            if other is baseline and kind is not frailty and frailty.nests(kind.starts()[0]):
                model = self.fitted(other, kind).model
                if model and (member := frailty.nests(model.frailty)):
                    yield replace(model, frailty=member)
            elif other is not baseline and kind is frailty and self._nests(baseline, other):
                model = self.fitted(other, kind).model
                if model and all(laws := [baseline.nests(law) for law in model.baselines]):
                    yield replace(model, first=laws[0], second=laws[1])

    def _at_limit(self, fit: Fit, held: dict[str, float]) -> Fit:
        """A fit that ran off towards a model which its own parameters cannot quite express."""
        frailty = fit.model.frailty
        if isinstance(frailty, Tweedie) and frailty.power > 0 and frailty.variance > 1e3:
            note = "Not identified: the variance grows without end, towards `positive_stable`."
            return replace(fit, note=f"{note} Fit that frailty instead.")
        if isinstance(frailty, CorrelatedGamma) and frailty.correlation < 1e-3:
            start = fit.model.with_values({"correlation": 0.0})
            apart = maximise(fit.name, self._sample, [start], [*held, "correlation"])
            if apart.converged:
                note = "The maximum is at correlation = 0, with no standard error there."
                return replace(
                    apart,
                    parameters=tuple(replace(p, fixed=p.name in held) for p in apart.parameters),
                    n_parameters=fit.n_parameters,
                    note=f"{note} {apart.note}".strip(),
                )
        return fit
