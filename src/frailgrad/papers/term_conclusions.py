"""The conclusions that the 2021 and 2023 papers share, each judged twice."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.fitting import Fit
from frailgrad.models import Model
from frailgrad.papers.methods import two_sample_test
from frailgrad.papers.paper import heading
from frailgrad.papers.term_experience import FRAILTY_LABELS, TermExperience
from frailgrad.papers.term_review import Review
from frailgrad.papers.verdicts import (
    FAILS,
    HOLDS,
    MATERIAL,
    UNKNOWN,
    Conclusion,
    Verdict,
    degenerate,
    exceeds,
    is_best,
)

_LEVEL = 0.01
_GAMMA, _PROPOSED = FRAILTY_LABELS


def conclusions(
    readings: Sequence[Review], p_values: tuple[float, float], closing: str
) -> list[Conclusion]:
    """`readings` are the graduations that may be the paper's. A verdict quotes the first, and must
    hold for all. `p_values` are those of the paper's two tests, and `closing` is its last section.
    """
    data = readings[0].data

    def own(judge: Callable[[Review], Verdict]) -> Verdict:
        first, *others = map(judge, readings)
        if not others:
            return first
        scales = f"{len(readings)} time scales considered"
        if all(other.outcome == first.outcome for other in others):
            return first.adding(f"The verdict is the same on all {scales}.")
        return Verdict(UNKNOWN, f"The paper's time scale is not known, and the {scales} disagree.")

    def refit(judge: Callable[[dict[str, Model]], Verdict]) -> Verdict:
        if not data.refits:
            return Verdict(UNKNOWN, "On every baseline, one frailty's fit is degenerate.")
        return judge({frailty: fit.model for frailty, fit in data.refits.items()})

    def hazards(models: dict[str, Model]) -> pd.DataFrame:
        ages = data.cells.start
        return pd.DataFrame({f: model.hazard(ages) for f, model in models.items()}, data.ages)

    def dearer(prices: dict[str, pd.Series]) -> Verdict:
        return exceeds(prices[_GAMMA], prices[_PROPOSED], "Gamma frailty changes the price")

    def higher(columns: pd.DataFrame) -> Verdict:
        return exceeds(columns[_GAMMA], columns[_PROPOSED], "Gamma frailty changes the hazard")

    aics = {FRAILTY_LABELS[f]: fit.aic for f, fit in reversed(data.refits.items())}
    return [
        Conclusion(
            "The non-central gamma graduation fits the insurer's claims.",
            f"abstract and {closing}",
            Verdict(
                HOLDS if min(p_values) > _LEVEL else FAILS,
                f"The paper's two tests give p-values of {p_values[0]:.3g} and {p_values[1]:.3g}, "
                f"and it asks for more than {_LEVEL}.",
            ),
            _passes(data, own(lambda review: review.verdict)),
        ),
        Conclusion(
            "Non-central gamma frailty fits the claims better than gamma frailty.",
            f"abstract and {closing}",
            own(_nearer),
            refit(lambda _: is_best(aics, "The AIC", criterion=True).adding(data.on_refits)),
        ),
        Conclusion(
            "Gamma frailty gives a higher hazard than non-central gamma at every age.",
            closing,
            own(lambda review: higher(review.hazards)).adding(
                "With the same parameters in both, algebra makes it so on any data."
            ),
            refit(lambda models: higher(hazards(models))),
        ),
        Conclusion(
            "Gamma frailty makes term assurance dearer.",
            closing,
            own(lambda r: dearer({f: data.prices(table) for f, table in r.tables.items()})),
            refit(lambda models: dearer({f: data.prices(model) for f, model in models.items()})),
        ),
        Conclusion(
            "Heterogeneity is constant under gamma frailty, and varies with time under non-central "
            "gamma.",
            closing,
            own(lambda r: _varies(data.models(r.baseline), r.time[[0, -1]])).adding(
                "In both models each life keeps one frailty for life."
            ),
            refit(lambda models: _varies(models, data.cells.start[[0, -1]])),
        ),
    ]


def weibull_is_better(
    fits: Sequence[Fit], data: TermExperience, what: str = "On deaths and exposure, the AIC"
) -> Verdict:
    """Judged from those of the `fits` that are the papers' two baselines without frailty."""
    by_name = {fit.name: fit for fit in fits}
    both = [by_name[f"generalized_{law}"] for law in ("weibull", "exponential")]
    for fit in both:
        if fault := degenerate(fit, data.cells.start[0]):
            return Verdict(UNKNOWN, f"The {heading(fit.name)} fit is degenerate: {fault}.")
    aics = {"the Weibull": both[0].aic, "the exponential": both[1].aic}
    return is_best(aics, what, criterion=True)


def _passes(data: TermExperience, published: Verdict) -> Verdict:
    """It holds if standard tests accept the graduation as it stands, or a sound refit of it."""
    sound = [fit for fit in data.sound_fits if fit.frailty == _PROPOSED]
    if published.outcome == HOLDS or not sound:
        return published
    best = min(sound, key=lambda fit: fit.aic)
    refitted = Review.outcome_of(data.audit_of(best))
    said = {HOLDS: "accept", FAILS: "reject", UNKNOWN: "cannot judge"}[refitted]
    refit = f"The tests {said} the best sound refit, on a {heading(best.baseline)} baseline."
    return Verdict(refitted, f"{published.evidence} {refit}")


def _nearer(review: Review) -> Verdict:
    distances = {
        FRAILTY_LABELS[f]: two_sample_test(review.data.crude, review.hazards[f])["statistic"]
        for f in (_PROPOSED, _GAMMA)
    }
    return is_best(distances, "The Kolmogorov-Smirnov distance from the crude rates")


def _varies(models: dict[str, Model], times: Array) -> Verdict:
    gamma, proposed = (models[f].frailty_variation(times) for f in FRAILTY_LABELS)
    constant, steady = (np.ptp(x) <= MATERIAL * x.min() for x in (gamma, proposed))
    return Verdict(
        HOLDS if constant and not steady else FAILS,
        "From the first age to the last, the coefficient of variation of the survivors' frailty "
        f"goes from {gamma[0]:.2f} to {gamma[1]:.2f} under gamma, and from {proposed[0]:.2f} to "
        f"{proposed[1]:.2f} under non-central gamma.",
    )
