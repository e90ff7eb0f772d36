"""The thesis's application to pensions, its conclusions, and standard practice beside them."""

from __future__ import annotations

import pandas as pd

from frailgrad.errors import InputError
from frailgrad.models import Frailty, Model
from frailgrad.models.baselines import StandardTable
from frailgrad.models.frailties import InverseGaussian, NoFrailty, NoncentralGamma
from frailgrad.papers import rate_tables
from frailgrad.papers.curves import curves
from frailgrad.papers.paper import LABELS, Conclusion, Paper, Part, Tabulation
from frailgrad.papers.pensions_2013 import figures, formulas
from frailgrad.papers.pensions_2013.tables import (
    BENEFIT,
    RATE,
    RETIREMENT,
    STATED_ALPHA,
    VARIANCE,
    Tables,
    gompertz_q,
    life_columns,
    median_alpha,
    value_columns,
)
from frailgrad.papers.rate_tables import MATERIAL, annuities, as_table, fit_to_table, q_at
from frailgrad.papers.sources import Sources
from frailgrad.valuation import annuity, assurance, life

_KE, _INSURER, _FRAIL = "standard table", "insurer", "Gompertz, non-central gamma"
# A table's oldest rates are run up to its close, and are no observations.
_OLDEST_FITTED = 90


def recompute(sources: Sources, seed: int) -> Paper:
    (ke, ke_note), (insurer, insurer_note) = (
        _read(sources, n) for n in ("ke_table", "insurer_table")
    )
    tables = Tables(ke, insurer, sources.replaced)
    bases = {_KE: ke, _INSURER: insurer, _FRAIL: tables.frail}
    rated = {LABELS[f.name]: _rated(ke, f(VARIANCE)) for f in (InverseGaussian, NoncentralGamma)}
    on_table = _expectations({_KE: ke, **rated, _INSURER: insurer})
    pensions = pd.DataFrame({name: _pensions(tables, qx) for name, qx in bases.items()})

    observed = insurer.iloc[:-1].loc[:_OLDEST_FITTED]
    fits = fit_to_table(observed, "gompertz", list(LABELS))
    rivals = fit_to_table(observed, "gompertz", ["gamma", "noncentral_gamma"], VARIANCE)
    without = gompertz_q(tables.alpha, insurer.index, NoFrailty())
    youngest = max(ke.index[0], insurer.index[0])
    values = annuities(
        {
            **bases,
            "the same Gompertz, no frailty": without,
            **{f"{_KE}, {label}": qx for label, qx in rated.items()},
            **{f"fitted, {LABELS[f]}": q_at(x.mortality(), insurer.index) for f, x in fits.items()},
        },
        [youngest, RETIREMENT],
        RATE,
    )
    exact = _exact_values(tables, youngest)
    on_level = _on_level(pensions.loc[youngest], _pensions(tables, without)[youngest], youngest)
    return Paper(
        attempts=tables.attempts(),
        findings=[on_level, *_on_values(tables, exact, youngest)],
        conclusions=[
            _lives_longer(on_table),
            rate_tables.frailty_raises_liability(
                values, f"the insurer's rates to age {observed.index[-1]}"
            ),
            _choice_is_minor(on_table),
            rate_tables.is_close(
                "The non-central gamma liability is close to the insurer's.",
                pensions[_FRAIL],
                pensions[_INSURER],
                "pensions",
            ),
            rate_tables.noncentral_is_nearest(rivals, observed),
        ],
        data=[
            "The inputs are the qx of two tables. The thesis has the Kenyan table for males of "
            "2001-2003 as its standard, and one insurer's rates.",
            *ke_note,
            *insurer_note,
        ],
        published=[
            *tables.published(),
            *formulas.summary(),
            "The figures are redrawn from the thesis's keys, stated parameters and R code.",
            *figures.chapter_3(),
            *_chapter_5(on_table, _expectations(bases), pensions),
            *figures.comparisons(),
        ],
        practice={
            "Continuous annuities and assurances": [
                "A continuous annuity is worth less than an annuity-due, since its payments come "
                "later. The thesis's factor makes it worth more. The exact values below take "
                "deaths as uniform over each year, and everyone as dead a year after the last age.",
                Tabulation(
                    "standard-values",
                    f"The thesis's values and the exact ones, at {RATE:.0%}",
                    exact.reset_index(),
                    dict.fromkeys(["thesis", "exact"], ",.3f") | {"ratio": ".3f"},
                ),
            ],
            "The effect of frailty alone": [
                f"{on_level} A mortality table already describes a mixed population, so putting "
                "frailty on it counts the mixing twice. Standard practice fits the model with and "
                f"without frailty to the same rates: the insurer's, to age {observed.index[-1]}.",
                rate_tables.estimates(fits, "Gompertz laws fitted to the insurer's rates"),
                Tabulation(
                    "standard-annuities",
                    f"Annuities-due at {RATE:.0%}",
                    values,
                    dict.fromkeys(values, ".3f"),
                ),
            ],
            "Formulas": formulas.mended(),
        },
    )


def _read(sources: Sources, name: str) -> tuple[pd.Series, list[str]]:
    qx, note = sources.table(name)
    qx = qx[(qx.shift() != 1).cummin()]
    if not qx.index[0] < RETIREMENT < qx.index[-1]:
        raise InputError(
            f"{sources.files[name].name} covers ages {qx.index[0]} to {qx.index[-1]}. `{name}` "
            f"needs ages on both sides of {RETIREMENT}, at which the pensions start."
        )
    return qx, note


def _rated(qx: pd.Series, frailty: Frailty) -> pd.Series:
    """The table as a baseline, with frailty acting from its first age."""
    return q_at(Model(StandardTable(as_table(qx), 1.0), frailty), qx.index).fillna(1)


def _expectations(bases: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame({name: life_columns(qx)["ex"] for name, qx in bases.items()})


def _pensions(tables: Tables, qx: pd.Series) -> pd.Series:
    return value_columns(qx, tables.departures)["deferred_annuity"].dropna()


def _chapter_5(on_table: pd.DataFrame, on_law: pd.DataFrame, pensions: pd.DataFrame) -> list[Part]:
    years = "Curtate expectation of life, years"
    return [
        curves(
            "figure-5-approach-1",
            "Chapter 5, approach 1. Life expectancy with the standard table as the baseline.",
            on_table,
            years,
        ),
        curves(
            "figure-5-approach-2",
            "Chapter 5, approach 2. Life expectancy with a Gompertz baseline.",
            on_law,
            years,
        ),
        curves(
            "figure-5.1.1",
            f"Section 5.1.1. The expected liability for a pension of {BENEFIT:,} a year from age "
            f"{RETIREMENT}, with the thesis's annuity factor.",
            pensions / 1000,
            "Value of the pension, thousands",
        ),
    ]


def _exact_values(tables: Tables, youngest: int) -> pd.DataFrame:
    own = {
        "1.1": (tables.ke, value_columns(tables.ke, tables.departures)),
        "2.1": (tables.insurer, value_columns(tables.insurer, tables.departures)),
        "3.1": (tables.frail, tables.table_3_1(tables.ke, tables.departures)),
    }
    rows: dict[tuple[str, str, int], tuple[float, float]] = {}
    for name, (qx, thesis) in own.items():
        for age in (youngest, RETIREMENT):
            status = life(as_table(qx), age, qx.index[-1])
            exact = {
                "annuity": annuity(status, RATE, timing="continuous"),
                "assurance": BENEFIT * assurance(status, RATE, continuous=True),
            }
            rows |= {(name, q, age): (thesis.loc[age, q], float(x)) for q, x in exact.items()}
    table = pd.DataFrame(rows, ["thesis", "exact"]).T.rename_axis(["table", "value", "age"])
    return table.assign(ratio=table["thesis"] / table["exact"]).sort_index()


def _on_level(pensions: pd.Series, without: float, age: int) -> str:
    change = pensions[_FRAIL] / pensions[_KE] - 1
    return (
        f"At age {age} the frailty model's pension is {abs(change):.0%} "
        f"{'above' if change > 0 else 'below'} the standard table's. Frailty itself adds "
        f"{pensions[_FRAIL] / without - 1:.2%}. The rest comes from putting a Gompertz law, at the "
        "insurer's level, in the table's place."
    )


def _on_values(tables: Tables, exact: pd.DataFrame, age: int) -> list[str]:
    annuity, assurance = (exact.loc[("3.1", value, age)] for value in ("annuity", "assurance"))
    found = [
        "The annuities are labelled continuous, but are annuities-due with half a year's interest "
        f"added: {annuity['thesis']:.3f} at age {age} in Table 3.1, against {annuity['exact']:.3f}."
    ]
    if not tables.replaced:
        found += [
            "The assurances and premiums of Table 3.1 are matched only with the deaths of Table "
            f"1.0. Those give {assurance['thesis']:,.0f} at age {age}, and Table 3.0's own give "
            f"{value_columns(tables.frail, ()).loc[age, 'assurance']:,.2f}.",
            f"Table 3.0 needs a Gompertz alpha of {tables.alpha:.6g}. The appendix states "
            f"{STATED_ALPHA:g}, and its estimator gives {median_alpha(tables.insurer):.5g}.",
        ]
    return found


def _lives_longer(expectations: pd.DataFrame) -> Conclusion:
    first = expectations.dropna(subset=_KE).iloc[0]
    gain = first[[LABELS["inverse_gaussian"], LABELS["noncentral_gamma"]]] - first[_KE]
    return Conclusion(
        "With the baseline held fixed, frailty lengthens life expectancy.",
        bool(gain.min() > 0),
        f"On the standard table it adds {gain.iloc[0]:.2f} years (inverse Gaussian) or "
        f"{gain.iloc[1]:.2f} (non-central gamma) at age {first.name}. Any frailty of mean 1 does "
        "so, whatever the data.",
    )


def _choice_is_minor(expectations: pd.DataFrame) -> Conclusion:
    gaps = (
        expectations[LABELS["inverse_gaussian"]] - expectations[LABELS["noncentral_gamma"]]
    ).abs()
    return Conclusion(
        "The choice of frailty matters little to life expectancy.",
        bool(gaps.max() < MATERIAL * expectations[_KE].max()),
        f"Inverse Gaussian and non-central gamma are at most {gaps.max():.3f} years apart.",
    )
