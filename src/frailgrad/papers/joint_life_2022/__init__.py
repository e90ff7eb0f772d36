"""The 2022 paper: last-survivor annuities under a shared positive stable frailty."""

from __future__ import annotations

from functools import partial

import pandas as pd

from frailgrad.audit.couples import typical_ages
from frailgrad.files import Content
from frailgrad.models.joint import LIVES
from frailgrad.papers.joint_life_2022.checks import Printed, penalties
from frailgrad.papers.joint_life_2022.pricing import Pricing
from frailgrad.papers.joint_life_2022.sample import CHOSEN, INPUT, PRIOR, Sample
from frailgrad.papers.ledger import Attempt, Unavailable
from frailgrad.papers.paper import Conclusion, Paper, Part
from frailgrad.papers.sources import Sources, how_read, read_back
from frailgrad.simulation.couples import OLDEST, simulate_couples

_SIMULATED = "simulated-couples.csv"
_AGES: list[tuple[float, float]] = [(age, age) for age in range(40, 70, 5)]
_CRITERIA = ("aic", "dic", "bic", "p_d", "least_aic")
_BESIDE = (
    "In Tables 1 and 2 the printed numbers are the paper's, from the insurer's couples. The "
    "regenerated tables and their files are of the simulated couples."
)


def recompute(sources: Sources, seed: int) -> Paper:
    printed, files = Printed(sources), dict[str, Content]()
    attempts: list[Attempt | Unavailable]
    if sources.replaced:
        sample = Sample.read(sources.files[INPUT], seed)
        pricing = Pricing(sample.model, typical_ages(sample.couples))
        attempts = [
            Attempt("table-1", sample.table_1),
            penalties(len(sample.couples.first.exit), sample.couples.labels),
            Attempt("table-2", sample.table_2),
            Attempt("text", sample.text),
        ]
        findings = []
    else:
        files[_SIMULATED], sample = _simulated(printed, seed)
        pricing, attempts = Pricing(printed.model, _AGES), printed.attempts()
        findings = [printed.on_criteria(), printed.on_density()]

    table_1 = sample.tabulated(
        "table-1",
        "Table 1. Posterior means of the baselines' parameters",
        sample.table_1,
        formats=dict.fromkeys(sample.table_1, ".4g") | dict.fromkeys(_CRITERIA, ".0f"),
    )
    table_2 = sample.tabulated("table-2", "Table 2. The paper's tests of fit", sample.table_2)
    chi_square = _chi_square_shows_fit(
        sample.table_2 if sources.replaced else sources.numbers("table-2")
    )
    return Paper(
        attempts=attempts,
        findings=[pricing.on_margins(), chi_square.evidence, *findings],
        conclusions=[
            _chosen_is_best(sample if sources.replaced else None, printed),
            chi_square,
            *pricing.conclusions(),
        ],
        data=_data_notes(sample, simulated=not sources.replaced),
        published=[
            *([] if sources.replaced else [_BESIDE]),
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
            f"{name.replace('_', ' ').capitalize()}, {sample.couples.labels[life]}: the chains "
            "have not converged."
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


def _chosen_is_best(sample: Sample | None, printed: Printed) -> Conclusion:
    claim = "The generalized exponential fits better than the two weighted laws."
    aic = sample.table_1["least_aic"] if sample else printed.table_1["aic"]
    by_life = [aic.iloc[life :: len(LIVES)] for life in LIVES]
    leads = [own.iloc[1:].min() - own.iloc[0] for own in by_life]
    margin = (
        f"The better weighted law's AIC less its own is {leads[0]:,.0f} for the first life and "
        f"{leads[1]:,.0f} for the second"
    )
    if sample:
        return Conclusion(claim, bool(min(leads) > 0), f"{margin}, at the maxima.")
    return Conclusion(
        claim,
        None,
        f"{margin}, as printed. Checking that needs the couples, and simulated ones are no "
        "evidence, since they are drawn from this law.",
    )


def _chi_square_shows_fit(table_2: pd.DataFrame) -> Conclusion:
    claim = "The chi-square test shows that the generalized exponential fits."
    statistic, n = table_2.loc["chi_square"], table_2.loc["df"] ** 0.5 + 1
    if not ((statistic - n * (n - 1)).abs() < 1e-6).all():
        return Conclusion(claim, None, "Table 2's chi-square tests independence, not agreement.")
    return Conclusion(
        claim,
        False,
        f"Table 2's chi-squares are n(n - 1), for n = {n.iloc[0]:g} and {n.iloc[1]:g}. A test of "
        "independence gives that for any two columns of n distinct values, so it cannot reject "
        "a curve.",
    )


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
        "Tables 1 and 2 and Figures 1 to 3 are of these simulated couples, and say nothing about "
        f"the insurer's. Their index is {estimate}.",
        "No number in the ledger or set beside a printed one comes from the simulation. Figures 4 "
        "and 5, and all the prices, follow from the printed parameters alone. The paper's time t "
        "is read as the age.",
    ]
