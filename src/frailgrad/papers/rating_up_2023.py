"""The 2023 paper: generalized Weibull and exponential baselines rated up by a frailty."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.files import Content
from frailgrad.fitting import Fit, fit, select
from frailgrad.models import Baseline, Model
from frailgrad.models.baselines import GeneralizedWeibull
from frailgrad.papers.curves import curves
from frailgrad.papers.ledger import Attempt, Departure, Unavailable, half_unit, propagated
from frailgrad.papers.methods import as_lifetimes
from frailgrad.papers.paper import ON_VARIANCE, Paper, Tabulation, heading, model_words
from frailgrad.papers.sources import Reading, Sources, read_back
from frailgrad.papers.term_conclusions import conclusions, main_figure, weibull_is_better
from frailgrad.papers.term_experience import FRAILTY_LABELS, TermExperience
from frailgrad.papers.term_refits import Refits
from frailgrad.papers.term_review import Review, p_values, published_tests
from frailgrad.papers.verdicts import Conclusion, least_aic
from frailgrad.valuation import Valuation, epv_table, life_table, valuation_warnings

SOLVED_BASELINE = GeneralizedWeibull(lam=3e-5, b=4.98, rho=2.973)
OTHER_PARAMETERS = Departure(
    "other parameters",
    f"Lambda {SOLVED_BASELINE.lam:g}, b {SOLVED_BASELINE.b:g} and rho {SOLVED_BASELINE.rho:g} give "
    "the hazards of Figure 1 to six decimals at most ages. The parameters of Table 1 give none.",
    solved=True,
)

_ORIGIN = "reconstructed"
_CENSUS = "reconstructed-census.csv"
_FIRST_BIRTH = pd.Timestamp("1950-01-01")
_AS_GIVEN = (
    "The paper's method fits the whole ages at death alone, so it takes no account of survivors "
    "or of late entry. Its graduation here uses the better baseline of Table 1 that has estimates."
)


def recompute(sources: Sources, seed: int) -> Paper:
    data = TermExperience.read(sources)
    refits = Refits(data)
    files, notes = ({}, [_AS_GIVEN]) if sources.replaced else _through_census(refits)
    fits = _fits(data)
    estimates, columns = _table_1(fits), _data_columns(data)
    chosen, _ = select(list(fits.values()))
    no_maximum = [
        f"The {heading(name)} has no single maximum, so it has no estimates, and the "
        f"{heading(chosen.name)} is used whatever their AICs"
        for name, own in fits.items()
        if not own.converged
    ]

    attempts: list[Attempt | Unavailable]
    if sources.is_rerun:
        baseline, findings = chosen.model.baseline if sources.replaced else SOLVED_BASELINE, []
        hazards = data.hazards(baseline)
        attempts = [Attempt("table-1", estimates), *_graduation_attempts(data, baseline)]
    else:
        baseline, causes = SOLVED_BASELINE, _on_table_1(data, sources, fits)
        hazards, (stated, slack) = data.hazards(baseline), _from_table_1(data, sources)
        solved, *tests = _graduation_attempts(data, baseline, departures=(OTHER_PARAMETERS,))
        attempts = [
            *(Attempt("table-1", estimates.loc[[name]], cause=causes[name]) for name in fits),
            *_graduation_attempts(data, stated, slack),
            replace(solved, cause=_on_young_ages(hazards, sources)),
            *tests,
        ]
        findings = [
            causes["generalized_weibull"],
            "Table 1's parameters miss the hazards of Figure 1 by up to "
            f"{(data.hazards(stated) - hazards).abs().max(axis=None):.3f}. Other parameters, "
            "solved from the figure, give nearly all of them.",
        ]
    counts = pd.DataFrame({"value": {"policies": data.policies}})
    attempts += [
        Attempt("figure-1", columns),
        Attempt("text", counts, cause=f"The deaths of Figure 1 sum to {data.policies:.0f}."),
        Unavailable("text", "The ages at which the policies were bought are not printed."),
    ]

    # It is the printed graduation that is audited, to its last digit.
    as_printed = sources.numbers("figure-1")[hazards.columns].rename(index=int)
    audited = hazards if sources.is_rerun else as_printed
    review = Review(
        refits, baseline, data.cells.start, audited, chosen.n_parameters, seed, sources.whose
    )
    table_2, table_3 = published_tests(data, hazards)
    figure_1 = columns.join(hazards[["noncentral_gamma", "gamma"]])
    plotted = figure_1[["crude", "gamma", "noncentral_gamma"]]
    caption = "Figure 1. Crude rates, and the hazard under each frailty"
    caption += f", on the {heading(chosen.name)}" if sources.replaced else ", at solved parameters"
    return Paper(
        attempts=attempts,
        findings=[*review.findings, *findings],
        conclusions=[
            *conclusions([review], p_values(table_2.frame, table_3.frame), "sections 4 and 5"),
            _weibull_is_better(fits, refits),
        ],
        key_figure=main_figure(refits),
        data=[*notes, ON_VARIANCE],
        cautions=[data.caution] if data.caution else [],
        readings=[data.reading] if sources.replaced else [],
        published=[
            Tabulation(
                "table-1",
                ". ".join(["Table 1. Baselines fitted to the whole ages at death", *no_maximum]),
                estimates,
                {"aic": ".3f", "bic": ".3f"},
            ),
            table_2,
            Tabulation(
                "figure-1",
                caption,
                figure_1,
                dict.fromkeys(figure_1.columns[2:], ".6f"),
            ),
            curves(
                "figure-1",
                f"{caption}." if sources.is_rerun else f"{caption}. The paper prints a table.",
                plotted.rename(columns=FRAILTY_LABELS),
                "Hazard",
                points="crude",
            ),
            table_3,
        ],
        practice=review.practice,
        files=files,
    )


def reconstructed_census(ages: pd.Index, deaths: Array) -> pd.DataFrame:
    """Invented policies with these deaths by age, all observed from their birthday at the first.

    They are one cohort, born over about a year, and each age's deaths are spread over that age.
    """
    policies = []
    for age, count in zip(ages, deaths.astype(int), strict=True):
        days = pd.to_timedelta((np.arange(count) + 0.5) * 364 // max(count, 1), unit="D")
        birth = _FIRST_BIRTH + pd.Timedelta(days=age) + days
        dates = {
            "birth_date": birth,
            "entry_date": birth + pd.DateOffset(years=ages[0]),
            "exit_date": birth + pd.DateOffset(years=age) + days,
        }
        policies.append(pd.DataFrame({name: column.date for name, column in dates.items()}))
    census = pd.concat(policies, ignore_index=True).assign(status="dead", origin=_ORIGIN)
    return census.rename_axis("id").reset_index()


def _through_census(refits: Refits) -> tuple[dict[str, Content], list[str]]:
    """Files that take the printed deaths from a census to EPVs, and what to say of them."""
    data, best = refits.data, refits.best()
    assert best is not None
    census = reconstructed_census(data.ages, data.cells.deaths)
    experience = read_back(census, _CENSUS)
    mortality, settings = best.mortality(), Valuation(interest=data.constants.interest)
    ages = int(data.ages[0]), int(data.ages[-1])
    epvs = epv_table(mortality, settings, ages)
    results = {
        _CENSUS: census,
        "reconstructed-exposure.csv": experience.exposure,
        "reconstructed-life-table.csv": life_table(mortality, settings, ages).assign(
            caution=data.caution
        ),
        "reconstructed-epv.csv": epvs.assign(caution=data.caution),
    }
    notes = [
        f"The policies are confidential. A reconstructed census of {len(census)} records yields "
        "the deaths and exposures of Figure 1 when it is read as a study's file is. All its dates "
        "are invented, and its lives all enter at the first age.",
        *Reading.of(experience).notes,
        " ".join(
            [
                f"The life table and the EPVs are those of {model_words(best)}, the sound fit of "
                "least AIC.",
                *valuation_warnings(mortality, epvs, settings, ages),
            ]
        ),
    ]
    return {name: table.assign(origin=_ORIGIN) for name, table in results.items()}, notes


def _fits(data: TermExperience) -> dict[str, Fit]:
    lifetimes = as_lifetimes(np.repeat(data.cells.age, data.cells.deaths.round().astype(int)))
    return {
        name: fit(lifetimes, name) for name in ("generalized_exponential", "generalized_weibull")
    }


def _table_1(fits: dict[str, Fit]) -> pd.DataFrame:
    rows = {
        name: (own.estimates if own.converged else {}) | {"aic": own.aic, "bic": own.bic}
        for name, own in fits.items()
        if not np.isnan(least_aic(own))
    }
    table = pd.DataFrame(rows).T.reindex(
        index=list(fits), columns=["lam", "b", "rho", "aic", "bic"]
    )
    return table.rename(columns={"lam": "lambda"}).rename_axis("baseline")


def _data_columns(data: TermExperience) -> pd.DataFrame:
    surviving = np.exp(-data.crude)
    columns = {"deaths": data.cells.deaths, "exposure": data.cells.initial, "sx": surviving}
    return pd.DataFrame(columns | {"fx": data.crude * surviving, "crude": data.crude})


def _from_table_1(data: TermExperience, sources: Sources) -> tuple[Baseline, pd.DataFrame]:
    """The printed baseline, and what the rounding of its parameters could do to the hazards."""
    printed = sources.printed["table-1"].loc["generalized_weibull", ["lambda", "b", "rho"]]

    def hazards(values: Array) -> pd.DataFrame:
        return data.hazards(GeneralizedWeibull(*values))

    values = printed.to_numpy(float)
    return GeneralizedWeibull(*values), propagated(hazards, values, printed.map(half_unit))


def _graduation_attempts(
    data: TermExperience,
    baseline: Baseline,
    slack: pd.DataFrame | float = 0.0,
    departures: tuple[Departure, ...] = (),
) -> list[Attempt]:
    hazards = data.hazards(baseline)
    plain = hazards.assign(**dict.fromkeys(hazards, Model(baseline).hazard(data.cells.start)))
    with_frailty, without = published_tests(data, hazards), published_tests(data, plain)
    tests = [
        Attempt(test.name, test.frame, departures=departures, without_frailty=other.frame)
        for test, other in zip(with_frailty, without, strict=True)
    ]
    return [Attempt("figure-1", hazards, slack, departures, without_frailty=plain), *tests]


def _on_table_1(data: TermExperience, sources: Sources, fits: dict[str, Fit]) -> dict[str, str]:
    """For each baseline, how its printed estimates stand to the maximum on Figure 1's deaths."""
    table, ages = sources.numbers("table-1").rename(columns={"lambda": "lam"}), data.cells.start
    causes = {}
    for name, own in fits.items():
        printed, model = table.loc[name], own.mortality()
        model = model.with_values({parameter: printed[parameter] for parameter in own.estimates})
        loglik = data.cells.deaths @ (model.log_hazard(ages) + model.log_survival(ages))
        lives = np.exp((printed["bic"] - printed["aic"]) / own.n_parameters + 2)
        aic = 2 * own.n_parameters - 2 * loglik
        causes[name] = (
            f"Table 1 rests on {lives:.0f} lives (from BIC less AIC), and Figure 1 has "
            f"{data.policies:.0f}. On these {data.policies:.0f} the printed {heading(name)} "
            f"estimates have AIC {aic:.3f}, which is {aic - own.aic:.1f} above the "
            f"{own.aic:.3f} of the maximum."
        )
    return causes


def _on_young_ages(hazards: pd.DataFrame, sources: Sources) -> str:
    """What is seen of the printed hazards that the solved parameters do not give."""
    printed = sources.numbers("figure-1")[hazards.columns].rename(index=int)
    units = 1e6 * (printed - hazards).abs().max(axis=1)
    far, near = units.index[units > 10], units.index[units.between(0.5, 10)]
    apart = (hazards["gamma"] - hazards["noncentral_gamma"]).loc[: near.max()]
    return (
        f"At ages {far.min()} to {far.max()} the printed non-central gamma hazard is lower, by up "
        f"to {units.max() / 1e6:.5f}. At each of ages {near.min()} to {near.max()} one hazard is "
        "off by one or two in the last digit. At all these ages the printed columns are further "
        f"apart than the two formulas, which agree to {apart.max():.1e}. No cause is known."
    )


def _weibull_is_better(fits: dict[str, Fit], refits: Refits) -> Conclusion:
    return Conclusion(
        "The generalized Weibull baseline fits better than the generalized exponential.",
        "section 4",
        weibull_is_better(list(fits.values()), "On the ages at death, the AIC"),
        weibull_is_better(refits.fits),
    )
