"""The 2023 paper: generalized Weibull and exponential baselines rated up by a frailty."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.files import Content, write_csv
from frailgrad.fitting import Fit, fit, select
from frailgrad.models import Model
from frailgrad.models.baselines import GeneralizedWeibull
from frailgrad.papers.curves import curves
from frailgrad.papers.ledger import Attempt, Departure, Unavailable, half_unit, propagated
from frailgrad.papers.methods import as_lifetimes
from frailgrad.papers.paper import Conclusion, Paper, Tabulation
from frailgrad.papers.sources import Sources
from frailgrad.papers.term_experience import INPUT, INTEREST, TermExperience
from frailgrad.papers.term_review import Review, published_tests
from frailgrad.valuation import Valuation, epv_table, life_table, valuation_warnings

SOLVED_BASELINE = GeneralizedWeibull(lam=3e-5, b=4.98, rho=2.973)
OTHER_PARAMETERS = Departure(
    "other parameters",
    "The hazards of Figure 1 do not come from the parameters of Table 1, but from lambda "
    f"{SOLVED_BASELINE.lam:g}, b {SOLVED_BASELINE.b:g} and rho {SOLVED_BASELINE.rho:g}.",
    solved=True,
)

_CENSUS = "reconstructed-census.csv"
_FIRST_BIRTH = pd.Timestamp("1950-01-01")


class Basis(NamedTuple):
    """The experience to work from, the files made on the way to it, and what to say of it."""

    data: TermExperience
    files: dict[str, Content]
    notes: list[str]


def recompute(sources: Sources, seed: int) -> Paper:
    data = TermExperience.read(sources.files[INPUT])
    data, files, notes = _as_given(data) if sources.replaced else _through_census(data)
    fits = _fits(data)
    estimates, columns = _table_1(fits), _data_columns(data)
    chosen, _ = select(list(fits.values()))

    attempts: list[Attempt | Unavailable] = []
    if sources.replaced:
        hazards = data.hazards(chosen.mortality().baseline)
        attempts += _graduation_attempts(data, hazards)
    else:
        hazards = data.hazards(SOLVED_BASELINE)
        attempts += [
            *_graduation_attempts(data, *_from_table_1(data, sources)),
            *_graduation_attempts(data, hazards, departures=(OTHER_PARAMETERS,)),
        ]
    counts = pd.DataFrame({"value": {"policies": data.policies}})
    attempts += [
        Attempt("table-1", estimates, note="This is the maximum of the likelihood."),
        Attempt("figure-1", columns),
        Attempt("text", counts, note="This is the sum of the deaths."),
        Unavailable("text", "The ages at which the policies were bought are not printed."),
    ]

    # It is the printed graduation that is audited, to its last digit.
    as_printed = sources.numbers("figure-1")[hazards.columns].rename(index=int)
    review = Review(data, hazards if sources.replaced else as_printed, chosen.n_parameters, seed)
    table_2, table_3 = published_tests(data, hazards)
    figure_1 = columns.join(hazards[["noncentral_gamma", "gamma"]])
    plotted = figure_1[["crude", "gamma", "noncentral_gamma"]]
    return Paper(
        attempts=attempts,
        findings=[
            *review.findings,
            *([] if sources.replaced else _on_table_1(data, sources, fits)),
        ],
        conclusions=[_weibull_is_better(fits), *review.conclusions],
        data=notes,
        published=[
            Tabulation(
                "table-1",
                "Table 1. Baselines fitted to the whole ages at death",
                estimates,
                {"aic": ".3f", "bic": ".3f"},
                {"aic": "AIC", "bic": "BIC"},
            ),
            table_2,
            Tabulation(
                "figure-1",
                f"Figure 1. Crude rates, and the {chosen.name} hazard under each frailty",
                figure_1,
                dict.fromkeys(figure_1.columns[2:], ".6f"),
                {"noncentral_gamma": "non-central gamma"},
            ),
            curves(
                "figure-1",
                "Figure 1. Its last three columns, drawn.",
                plotted.rename(columns={"noncentral_gamma": "non-central gamma"}),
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
    census = pd.concat(policies, ignore_index=True).assign(status="dead", origin="reconstructed")
    return census.rename_axis("id").reset_index()


def _through_census(printed: TermExperience) -> Basis:
    census = reconstructed_census(printed.ages, printed.cells.deaths)
    with TemporaryDirectory(prefix="frailgrad-") as folder:
        write_csv(Path(folder, _CENSUS), census)
        data = TermExperience.read(Path(folder, _CENSUS))
    mortality, settings = data.best.mortality(), Valuation(interest=INTEREST)
    ages = int(data.ages[0]), int(data.ages[-1])
    epvs = epv_table(mortality, settings, ages)
    files = {
        _CENSUS: census,
        "reconstructed-exposure.csv": data.experience.exposure,
        "reconstructed-life-table.csv": life_table(mortality, settings, ages),
        "reconstructed-epv.csv": epvs,
    }
    notes = [
        f"The policies are confidential. The census used here is reconstructed: its {len(census)} "
        "records yield the deaths and exposures of Figure 1, and all their dates are invented. It "
        "is read, exposed, fitted, audited and valued as a user's file is. The fits use deaths and "
        "initial exposure, which the invented dates do not affect.",
        *data.notes,
        f"The life table and the EPVs are those of {data.best.name}, which has the least AIC. "
        + " ".join(
            [
                data.audit_of_best.verdict.headline,
                *valuation_warnings(mortality, epvs, settings, ages),
            ]
        ),
    ]
    return Basis(data, files, notes)


def _as_given(data: TermExperience) -> Basis:
    method = (
        "The paper's method fits the whole ages at death alone, so it takes no account of "
        "survivors or of late entry. Its graduation here uses the new estimates of Table 1."
    )
    return Basis(data, {}, [*data.notes, method])


def _fits(data: TermExperience) -> dict[str, Fit]:
    lifetimes = as_lifetimes(np.repeat(data.cells.age, data.cells.deaths.round().astype(int)))
    return {
        name: fit(lifetimes, name) for name in ("generalized_exponential", "generalized_weibull")
    }


def _table_1(fits: dict[str, Fit]) -> pd.DataFrame:
    rows = {n: f.estimates | {"aic": f.aic, "bic": f.bic} for n, f in fits.items() if f.converged}
    table = pd.DataFrame(rows).T.reindex(
        index=list(fits), columns=["lam", "b", "rho", "aic", "bic"]
    )
    return table.rename(columns={"lam": "lambda"}).rename_axis("baseline")


def _data_columns(data: TermExperience) -> pd.DataFrame:
    surviving = np.exp(-data.crude)
    columns = {"deaths": data.cells.deaths, "exposure": data.cells.initial, "sx": surviving}
    return pd.DataFrame(columns | {"fx": data.crude * surviving, "crude": data.crude})


def _from_table_1(data: TermExperience, sources: Sources) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The hazards at the printed parameters, and what the rounding of those could do to them."""
    printed = sources.printed["table-1"].loc["generalized_weibull", ["lambda", "b", "rho"]]

    def hazards(values: Array) -> pd.DataFrame:
        return data.hazards(GeneralizedWeibull(*values))

    values = printed.to_numpy(float)
    return hazards(values), propagated(hazards, values, printed.map(half_unit))


def _graduation_attempts(
    data: TermExperience,
    hazards: pd.DataFrame,
    slack: pd.DataFrame | float = 0.0,
    departures: tuple[Departure, ...] = (),
) -> list[Attempt]:
    tests = [
        Attempt(t.name, t.frame, departures=departures) for t in published_tests(data, hazards)
    ]
    return [Attempt("figure-1", hazards, slack, departures), *tests]


def _on_table_1(data: TermExperience, sources: Sources, fits: dict[str, Fit]) -> list[str]:
    printed = sources.numbers("table-1").loc["generalized_weibull"]
    baseline = GeneralizedWeibull(*printed[["lambda", "b", "rho"]])
    model, ages, weibull = Model(baseline), data.cells.start, fits["generalized_weibull"]
    loglik = data.cells.deaths @ (model.log_hazard(ages) + model.log_survival(ages))
    implied = np.exp((printed["bic"] - printed["aic"]) / weibull.n_parameters + 2)
    gap = (data.hazards(baseline) - data.hazards(SOLVED_BASELINE)).abs().max(axis=None)
    return [
        f"Table 1 rests on {implied:.0f} lives (from BIC less AIC) and Figure 1 on "
        f"{data.policies:.0f}. On those, the printed generalized Weibull has AIC "
        f"{2 * weibull.n_parameters - 2 * loglik:.3f}, and the maximum has {weibull.aic:.3f}.",
        f"Table 1's parameters miss the hazards of Figure 1 by up to {gap:.3f}. Other parameters, "
        "solved from the figure, give nearly all of them.",
    ]


def _weibull_is_better(fits: dict[str, Fit]) -> Conclusion:
    claim = "The generalized Weibull baseline fits better than the generalized exponential."
    exponential, weibull = fits.values()
    for own in (exponential, weibull):
        if not own.converged:
            return Conclusion(claim, None, f"{own.name} has no maximum. {own.note}")
    return Conclusion(
        claim,
        weibull.aic < exponential.aic,
        f"At their maxima the AICs are {weibull.aic:,.1f} and {exponential.aic:,.1f}.",
    )
