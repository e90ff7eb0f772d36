"""The 2022 paper: last-survivor annuities under a shared positive stable frailty."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from frailgrad.audit.couples import typical_ages
from frailgrad.files import Content
from frailgrad.models.joint import LIVES
from frailgrad.papers.joint_life_2022.checks import Printed
from frailgrad.papers.joint_life_2022.pricing import Pricing
from frailgrad.papers.joint_life_2022.sample import CHOSEN, INPUT, PRIOR, Sample
from frailgrad.papers.ledger import Attempt, Unavailable
from frailgrad.papers.paper import Paper, Part, heading
from frailgrad.papers.sources import Sources, how_read, read_back
from frailgrad.papers.verdicts import (
    AIC_TIE,
    FAILS,
    HOLDS,
    UNKNOWN,
    Conclusion,
    Verdict,
    degenerate,
    outcome,
)
from frailgrad.simulation.couples import OLDEST, simulate_couples

_SIMULATED = "simulated-couples.csv"
_AGES: list[tuple[float, float]] = [(age, age) for age in range(40, 70, 5)]
_LEVEL = 0.05
_NEEDS_COUPLES = Verdict(
    UNKNOWN,
    "A refit needs the couples, which were never published. Simulated ones are no evidence, since "
    "they are drawn from this law.",
)


def recompute(sources: Sources, seed: int) -> Paper:
    printed, files = Printed(sources), dict[str, Content]()
    attempts: list[Attempt | Unavailable]
    if sources.replaced:
        sample = Sample.read(sources.files[INPUT], seed)
        pricing = Pricing(sample.model, typical_ages(sample.couples))
        attempts = [
            Attempt("table-1", sample.table_1),
            Attempt("table-2", sample.table_2),
            Attempt("text", sample.text),
        ]
        findings = []
    else:
        files[_SIMULATED], sample = _simulated(printed, seed)
        pricing, attempts = Pricing(printed.model, _AGES), printed.attempts()
        findings = [printed.on_criteria()]

    captions = "Table 1. The baselines' parameters and criteria", "Table 2. Tests of fit"
    digits = dict.fromkeys(["rho", "varpi", "a", "b", "l"], ".4g") | {"least_aic": ".1f"}
    table_1, table_2 = (
        sample.tabulated(f"table-{number}", caption, frame, formats=digits)
        if sources.replaced
        else sample.tabulated(
            f"table-{number}",
            f"The method of Table {number}",
            frame,
            formats=digits,
            printed_caption=f"{caption}, on the insurer's couples",
        )
        for number, caption, frame in zip(
            (1, 2), captions, (sample.table_1, sample.table_2), strict=True
        )
    )
    tests = sample.table_2 if sources.replaced else sources.numbers("table-2")
    yours = sample if sources.replaced else None
    return Paper(
        attempts=attempts,
        findings=[pricing.on_margins(), *_on_chi_square(tests, yours), *findings],
        conclusions=[
            *pricing.conclusions(),
            _chosen_is_best(yours, printed),
            _chosen_fits(yours, tests),
        ],
        key_figure=pricing.key_figure,
        data=[*_data_notes(sample, simulated=not sources.replaced), printed.on_density()],
        stand_ins=["figure-1", "figure-2", "figure-3"],
        published=[
            table_1,
            *_on_chains(sample),
            table_2,
            *sample.figures(),
            *pricing.figures(),
        ],
        practice=pricing.practice() | _standard_estimation(sample),
        files=files,
    )


def _simulated(printed: Printed, seed: int) -> tuple[pd.DataFrame, Sample]:
    """Complete lifetimes from the printed estimates, and the same as read back from a file."""
    count, from_birth = int(printed.text("couples")), (0, 0)
    records = simulate_couples(
        printed.model, count, entry_ages=from_birth, age_gaps=from_birth, years=OLDEST, seed=seed
    )
    return records, read_back(records, _SIMULATED, partial(Sample.read, seed=seed))


def _on_chains(sample: Sample) -> list[str]:
    mean, maximum = sample.model.first.values()["b"], sample.maxima[CHOSEN, 0].estimates["b"]
    return [
        f"The prior is {PRIOR}, which is not flat over values in the thousands: the "
        f"{sample.couples.labels[0]} rho{sample.aside} has posterior mean {mean:,.0f}, and the "
        f"likelihood is greatest at {maximum:,.0f}. Where pD is negative the posterior mean is a "
        "poor estimate, and the criteria at it are poor too.",
        *(
            f"The {heading(name)}, {sample.couples.labels[life]}: the chains have not converged."
            for (name, life), posterior in sample.posteriors.items()
            if not posterior.converged
        ),
    ]


def _standard_estimation(sample: Sample) -> dict[str, list[Part]]:
    return {
        "A test that can reject": [
            "The standard chi-square test compares the deaths at each age with those expected.",
            sample.tabulated(
                "standard-tests",
                "Each baseline at its maximum",
                sample.standard_tests,
                formats={"statistic": ".1f", "p_value": ".3g"},
            ),
        ],
        "Both lives in one likelihood": [
            "A shared frailty is usually fitted to both lives at once, so that its baselines are "
            "the hazards at frailty 1. Kendall's tau is given for each model from birth, and as "
            "expected and observed among the pairs of couples that can be compared.",
            sample.tabulated(
                "standard-fits",
                "Fits by full likelihood, and in two stages",
                sample.joint_fits(),
                formats={"loglik": ".1f", "aic": ".1f"}
                | dict.fromkeys(["from_birth", "expected", "observed"], ".4f"),
            ),
        ],
    }


def _chosen_is_best(yours: Sample | None, printed: Printed) -> Conclusion:
    def judged(aics: pd.Series, what: str) -> Verdict:
        by_life = [aics.iloc[life :: len(LIVES)] for life in LIVES]
        leads = [own.iloc[1:].min(skipna=False) - own.iloc[0] for own in by_life]
        if np.isnan(leads).any():
            return Verdict(UNKNOWN, "One of the fits is degenerate.")
        return Verdict(
            outcome(leads, AIC_TIE),
            f"{what} the better weighted law's AIC exceeds its own by {leads[0]:,.0f} for the "
            f"first life and {leads[1]:,.0f} for the second.",
        )

    claim = "The generalized exponential fits better than the two weighted laws."
    if not yours:
        own = judged(printed.table_1["aic"], "As printed,")
        return Conclusion(claim, "section 5", own, _NEEDS_COUPLES)
    both = yours.couples.first, yours.couples.second
    sound = [not degenerate(x, both[life].entry.min()) for (_, life), x in yours.maxima.items()]
    return Conclusion(
        claim,
        "section 5",
        judged(yours.table_1["aic"], "At the posterior means,"),
        judged(yours.table_1["least_aic"].where(sound), "At the maxima,"),
    )


def _chosen_fits(yours: Sample | None, table_2: pd.DataFrame) -> Conclusion:
    def judged(least: float, tests: str) -> Verdict:
        if np.isnan(least):
            return Verdict(UNKNOWN, "There are too few deaths for a test.")
        evidence = f"The least p-value of {tests} is {least:.3g}, and the level is {_LEVEL}."
        return Verdict(HOLDS if least >= _LEVEL else FAILS, evidence)

    own = judged(table_2.filter(like="p_value", axis=0).min(axis=None), "the paper's four tests")
    standard = _NEEDS_COUPLES
    if yours:
        tests = yours.standard_tests.query("baseline == @CHOSEN")
        standard = judged(tests["p_value"].min(), "the two lives' standard chi-square tests")
    return Conclusion(
        "The generalized exponential fits the data.", "sections 3.3 and 5", own, standard
    )


def _on_chi_square(table_2: pd.DataFrame, yours: Sample | None) -> list[str]:
    statistic, n = table_2.loc["chi_square"], table_2.loc["df"] ** 0.5 + 1
    if not ((statistic - n * (n - 1)).abs() < 1e-6).all():
        return []
    return [
        f"{'On your couples the' if yours else 'The'} chi-squares of Table 2 are n(n - 1), for "
        f"n = {n.iloc[0]:g} and {n.iloc[1]:g}. A test of independence gives that for any two "
        "columns of n distinct values, so it cannot reject a curve."
    ]


def _data_notes(sample: Sample, simulated: bool) -> list[str]:
    index = sample.fits[-1].parameter("index")
    estimate = f"{index.estimate:.4f} (standard error {index.se:.4f})"
    if not simulated:
        return [
            how_read(sample.experience),
            "The paper's likelihoods are those of complete lifetimes. Here they allow for late "
            f"entry and censoring, and its time t is the age. The index is {estimate}. "
            + sample.fits[-1].note,
        ]
    return [
        "The couples were never published, so the printed numbers that rest on them are "
        f"unavailable. To run the method, {len(sample.couples.first.exit)} couples are simulated "
        "with the printed generalized exponential laws as margins and the printed Kendall's tau. "
        "Figures 1 to 3, and the tables so marked, are of these simulated couples. They say "
        f"nothing about the insurer's. Their index is {estimate}.",
        "No number in the ledger or set beside a printed one comes from the simulation. Figures 4 "
        "and 5, and all the prices, follow from the printed parameters alone. The paper's time t "
        "is read as the age.",
    ]
