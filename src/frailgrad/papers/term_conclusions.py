"""The conclusions that the 2021 and 2023 papers share, each judged twice."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.fitting import Fit
from frailgrad.models import Model
from frailgrad.papers.curves import key_figure
from frailgrad.papers.methods import distances
from frailgrad.papers.paper import Plot, model_words
from frailgrad.papers.term_experience import FRAILTY_LABELS
from frailgrad.papers.term_refits import Refits
from frailgrad.papers.term_review import OUTCOMES, Review
from frailgrad.papers.verdicts import (
    FAILS,
    HOLDS,
    MATERIAL,
    TIE,
    UNKNOWN,
    Conclusion,
    Verdict,
    exceeds,
    has_least_criterion,
    is_best,
    least_aic,
)

_PAPERS_LEVEL, _LEVEL, _RESAMPLES = 0.01, 0.05, 200
_GAMMA, _PROPOSED = FRAILTY_LABELS
_NO_PRICE = "These are no prices, since they rest on deaths without their survivors."


def conclusions(
    readings: Sequence[Review], p_values: tuple[float, float], closing: str
) -> list[Conclusion]:
    """`readings` are the graduations that may be the paper's. A verdict quotes the first, and must
    hold for all. `p_values` are those of the paper's two tests, and `closing` is its last section.
    """
    data, refits = readings[0].data, readings[0].refits

    def own(judge: Callable[[Review], Verdict]) -> Verdict:
        first, *others = map(judge, readings)
        if not others:
            return first
        scales = f"{len(readings)} time scales considered"
        if all(other.outcome == first.outcome for other in others):
            return first.adding(f"The verdict is the same on all {scales}.")
        return Verdict(UNKNOWN, f"The paper's time scale is not known, and the {scales} disagree.")

    def refit(judge: Callable[[Refits], Verdict]) -> Verdict:
        if missing := [x for name, x in FRAILTY_LABELS.items() if name not in refits.by_frailty]:
            return Verdict(UNKNOWN, f"Every fit with {' or '.join(missing)} frailty is degenerate.")
        names = ", and ".join(map(model_words, refits.by_frailty.values()))
        return judge(refits).adding(f"The refits are {names}.")

    def own_prices(review: Review) -> Verdict:
        prices = {f: pd.Series(data.prices(x), data.priced_ages) for f, x in review.tables.items()}
        return exceeds(prices[_GAMMA], prices[_PROPOSED], "Gamma frailty changes the price")

    def own_hazards(review: Review) -> Verdict:
        hazards = review.hazards
        return exceeds(hazards[_GAMMA], hazards[_PROPOSED], "Gamma frailty changes the hazard")

    def hazards(model: Any) -> Array:
        return np.asarray(model.hazard(data.cells.middle))

    return [
        Conclusion(
            "The non-central gamma graduation fits the insurer's claims.",
            f"abstract and {closing}",
            Verdict(
                HOLDS if min(p_values) > _PAPERS_LEVEL else FAILS,
                f"The paper's two tests of its own curve give p-values of {p_values[0]:.3g} and "
                f"{p_values[1]:.3g}, and it asks for more than {_PAPERS_LEVEL}. Neither compares "
                "actual with expected deaths.",
            ),
            _fits(refits),
        ),
        Conclusion(
            "Non-central gamma frailty fits the claims better than gamma frailty.",
            f"abstract and {closing}",
            own(_nearer),
            _has_least_aic(refits),
        ),
        Conclusion(
            "Gamma frailty gives a higher hazard than non-central gamma at every age.",
            closing,
            own(own_hazards).adding(
                "With the same parameters in both, algebra makes it so on any data."
            ),
            refit(lambda own: _is_higher(own, hazards, data.ages, "hazard")),
        ),
        Conclusion(
            "Gamma frailty makes term assurance dearer.",
            closing,
            own(own_prices).adding(_NO_PRICE if data.caution else ""),
            refit(lambda own: _is_higher(own, data.prices, data.priced_ages, "price")).adding(
                _NO_PRICE if refits.caution else ""
            ),
        ),
        Conclusion(
            "Heterogeneity is constant under gamma frailty, and varies with time under non-central "
            "gamma.",
            closing,
            own(lambda r: _varies(data.models(r.baseline), r.time[[0, -1]])).adding(
                "In both models each life keeps one frailty for life."
            ),
            refit(_varies_once_refitted),
        ),
    ]


def main_figure(refits: Refits, actual: str = "actual") -> Plot:
    """The deaths, and those expected by the refit on which the main verdict rests."""
    deaths, caption = {actual: refits.cells.deaths}, "Actual deaths."
    if fit := refits.by_frailty.get(_PROPOSED):
        deaths["expected by the refit"] = refits.sample.expected(fit.model)
        caption = f"Actual deaths, and those expected by the refit: {model_words(fit)}."
    return key_figure(caption, pd.DataFrame(deaths, refits.cells.age), "Deaths", points=actual)


def weibull_is_better(fits: Sequence[Fit], what: str = "Once refitted, the AIC") -> Verdict:
    """Judged from those of the `fits` that are the papers' two baselines without frailty."""
    aics = {fit.name: least_aic(fit) for fit in fits}
    scores = {
        f"the {law}": aics[f"generalized_{law.lower()}"] for law in ("Weibull", "exponential")
    }
    return has_least_criterion(scores, what)


def _fits(refits: Refits) -> Verdict:
    """Whether standard tests accept the best sound refit with the proposed frailty."""
    if (fit := refits.by_frailty.get(_PROPOSED)) is None:
        return Verdict(UNKNOWN, "Every fit with non-central gamma frailty is degenerate.")
    verdict = refits.audited(fit).verdict({})
    found = Verdict(
        OUTCOMES[verdict.outcome], f"The refit is {model_words(fit)}. {verdict.headline}"
    )
    if refits.is_truncated:
        found = found.adding("On deaths alone, that is a test of its shape by age.")
    if not _shows_frailty(fit):
        found = found.adding("Its frailty variance is within sampling error of 0.")
    return found


def _has_least_aic(refits: Refits) -> Verdict:
    """A degenerate fit gives no rates, but it does show how well its frailty can fit."""
    reached = [fit for fit in refits.fits if np.isfinite(least_aic(fit))]
    aics = {}
    for frailty in (_PROPOSED, _GAMMA):
        own = min((x for x in reached if x.frailty == frailty), key=least_aic, default=None)
        aics[model_words(own) if own else FRAILTY_LABELS[frailty]] = own.aic if own else np.nan
    return has_least_criterion(aics, "The least AIC that is reached")


def _is_higher(
    refits: Refits, measure: Callable[[Any], Array], ages: pd.Index, what: str
) -> Verdict:
    fits = refits.by_frailty
    if not all(fit.has_level for fit in fits.values()):
        return Verdict(UNKNOWN, f"The deaths alone do not show the level, so they give no {what}.")
    gamma, proposed = (pd.Series(measure(fits[f].model), ages) for f in FRAILTY_LABELS)
    errors = pd.Series(refits.relative_errors(measure), ages)
    return exceeds(gamma, proposed, f"Gamma frailty changes the {what}", errors)


def _nearer(review: Review) -> Verdict:
    """The error of the gap is its spread over deaths that are drawn afresh at the crude rates."""
    data, random = review.data, np.random.default_rng(review.seed)
    lives = np.ceil(data.cells.initial).astype(int)
    drawn = random.binomial(lives, data.crude.clip(upper=1), (_RESAMPLES, len(lives))) / lives
    curves = {FRAILTY_LABELS[f]: review.hazards[f].to_numpy() for f in (_PROPOSED, _GAMMA)}
    proposed, gamma = (distances(drawn, curve) for curve in curves.values())
    return is_best(
        {name: float(distances(data.crude.to_numpy(), curve)) for name, curve in curves.items()},
        "The Kolmogorov-Smirnov distance from the crude rates",
        error=max(float(np.std(proposed - gamma)), 1 / len(lives)),  # It moves in such steps.
    )


def _shows_frailty(fit: Fit) -> bool:
    return fit.frailty_test is not None and fit.frailty_test.p_value < _LEVEL


def _varies_once_refitted(refits: Refits) -> Verdict:
    if not refits.by_frailty[_PROPOSED].has_level:
        return Verdict(UNKNOWN, "The deaths alone do not show the level, on which frailty acts.")
    if not _shows_frailty(refits.by_frailty[_PROPOSED]):
        return Verdict(TIE, "The non-central gamma variance is within sampling error of 0.")
    models = {frailty: fit.model for frailty, fit in refits.by_frailty.items()}
    return _varies(models, refits.data.cells.start[[0, -1]])


def _varies(models: dict[str, Model], times: Array) -> Verdict:
    gamma, proposed = (models[f].frailty_variation(times) for f in FRAILTY_LABELS)
    return Verdict(
        HOLDS if np.ptp(proposed) > MATERIAL * proposed.min() else TIE,
        "From the first age to the last, the coefficient of variation of the survivors' frailty "
        f"goes from {gamma[0]:.2f} to {gamma[1]:.2f} under gamma, and from {proposed[0]:.2f} to "
        f"{proposed[1]:.2f} under non-central gamma. The two distributions have this by algebra.",
    )
