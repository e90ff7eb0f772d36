"""The 2022 paper's tables and figures, from its printed estimates or from a user's couples."""

from __future__ import annotations

from itertools import chain

import pandas as pd

from frailgrad.audit.couples import typical_ages
from frailgrad.files import Content
from frailgrad.fitting.two_stage import NOT_RANKED
from frailgrad.papers.joint_life_2022 import conclusions
from frailgrad.papers.joint_life_2022.checks import Printed
from frailgrad.papers.joint_life_2022.pricing import Pricing
from frailgrad.papers.joint_life_2022.refit import JointRefit
from frailgrad.papers.joint_life_2022.sample import CHOSEN, INPUT, PRIOR, Sample
from frailgrad.papers.ledger import Attempt, Unavailable
from frailgrad.papers.paper import Paper, Part, heading
from frailgrad.papers.sources import Reading, Sources, read_back
from frailgrad.papers.verdicts import FAILS, REFIT
from frailgrad.simulation.couples import OLDEST, simulate_couples
from frailgrad.valuation import Valuation
from frailgrad.valuation.couples import couple_epv_table

_SIMULATED = "simulated-couples.csv"
_AGES: list[tuple[float, float]] = [(age, age) for age in range(40, 70, 5)]
_OTHER_BASELINES = ("gompertz", "weighted_exponential", "weighted_weibull")
_NO_REFIT = "With its margins kept (no refit)"
_REJECTED = (
    "Standard tests reject the paper's generalized exponential margins on these couples, so no "
    "price should rest on them."
)


def recompute(sources: Sources, seed: int) -> Paper:
    printed, files, constants = Printed(sources), dict[str, Content](), sources.constants
    attempts: list[Attempt | Unavailable]
    if sources.replaced:
        yours = sample = Sample.of(sources.experience(INPUT), seed, _OTHER_BASELINES)
        ages = sorted(constants.couple_ages) or typical_ages(sample.couples)
        refit = JointRefit.of_sample(sample, ages, constants)
        is_rejected = conclusions.chosen_margins(sample).outcome == FAILS
        pricing = Pricing(sample.model, constants, _REJECTED if is_rejected else "")
        attempts = [
            Attempt("table-1", sample.table_1),
            Attempt("table-2", sample.table_2),
            Attempt("text", sample.text),
        ]
        findings, index = [_on_refit(refit, sample)], sample.fits[-1].parameter("index")
    else:
        files[_SIMULATED], sample = _simulated(printed, seed)
        refit = JointRefit.of_printed(
            printed.model, sorted(constants.couple_ages) or _AGES, constants
        )
        pricing, attempts = Pricing(printed.model, constants), printed.attempts()
        findings, yours, index = [printed.on_criteria()], None, None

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
    estimation: list[Part] = [table_1, *_on_chains(sample), table_2, *sample.figures()]
    standard = _standard_estimation(sample)
    return Paper(
        attempts=attempts,
        findings=[pricing.on_margins(), *_on_chi_square(tests, yours), *findings],
        conclusions=[
            *conclusions.on_dependence(pricing, refit, index),
            conclusions.chosen_is_best(yours.table_1 if yours else printed.criteria, yours),
            conclusions.chosen_fits(tests, yours),
        ],
        second_test=REFIT if yours else _NO_REFIT,
        key_figure=refit.main_figure(),
        cautions=[f"{pricing.caution} The standard values are under {refit.name}. {refit.audit}"]
        if pricing.caution
        else [],
        readings=[Reading.of(yours.experience)] if yours else [],
        data=[
            *_data_notes(sample, simulated=not yours),
            *([] if yours else [printed.on_density()]),
        ],
        stand_ins=[] if yours else ["figure-1", "figure-2", "figure-3"],
        published=[*estimation, *pricing.figures()],
        without_inputs=[] if yours else [*estimation, *chain(*standard.values())],
        practice={"A couple alive at given ages": refit.parts()} | standard | pricing.practice(),
        files=files,
    )


def _simulated(printed: Printed, seed: int) -> tuple[pd.DataFrame, Sample]:
    """Complete lifetimes from the printed estimates, and the same as read back from a file."""
    count, from_birth = int(printed.text("couples")), (0, 0)
    records = simulate_couples(
        printed.model, count, entry_ages=from_birth, age_gaps=from_birth, years=OLDEST, seed=seed
    )
    return records, Sample.of(read_back(records, _SIMULATED), seed)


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


def _on_refit(refit: JointRefit, sample: Sample) -> str:
    """The oldest couple's annuity under the best fit, and under the paper's own estimate."""
    ages, basis = refit.ages[-1], Valuation(interest=refit.constants.interest)
    own = couple_epv_table(sample.model, [ages], basis).set_index("product")["value"]
    return (
        f"For a couple alive at {ages[0]:g} and {ages[1]:g}, the last-survivor annuity-due is "
        f"{refit.last_survivor['value'].iloc[-1]:.2f} under {refit.name}. {refit.audit} The "
        f"paper's margins and index would give {own['last_survivor_annuity']:.2f}."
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
    estimate = f"{index.estimate:.4f}"
    if pd.notna(index.se):
        estimate += f" (standard error {index.se:.4f})"
    if not simulated:
        return [
            "The paper's likelihoods are those of complete lifetimes. Here they allow for late "
            f"entry and censoring, and its time t is the age. The index is {estimate}. "
            + sample.fits[-1].note.removeprefix(NOT_RANKED),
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
