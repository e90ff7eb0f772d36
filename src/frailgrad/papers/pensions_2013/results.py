"""The thesis's application to pensions, its conclusions, and standard practice beside them."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.models.frailties import Gamma, InverseGaussian, NoFrailty, NoncentralGamma
from frailgrad.papers import rate_tables
from frailgrad.papers.curves import curves, key_figure
from frailgrad.papers.paper import LABELS, ON_VARIANCE, Paper, Part, Plot, Tabulation
from frailgrad.papers.pensions_2013 import figures, formulas
from frailgrad.papers.pensions_2013.tables import STATED_ALPHA, Tables, life_columns, median_alpha
from frailgrad.papers.rate_tables import annuities, as_table, q_at, with_frailty
from frailgrad.papers.sources import PaperConstants, Reading, Sources
from frailgrad.papers.table_conclusions import (
    PROPOSED,
    TableClaims,
    beyond_the_fit,
    expectation,
    if_degenerate,
)
from frailgrad.papers.verdicts import Conclusion, Verdict, is_close
from frailgrad.valuation import annuity, assurance, life

_KE, _INSURER, _FRAIL = "standard table", "insurer", "Gompertz, non-central gamma"
# A table's oldest rates are run up to its close, and are no observations.
_OLDEST_FITTED = 90
_FEW_ALIVE = 0.001
_FRAILTIES = (Gamma, InverseGaussian, NoncentralGamma)


def recompute(sources: Sources, seed: int) -> Paper:
    (ke, ke_note), (insurer, insurer_note) = (
        _read(sources, n) for n in ("ke_table", "insurer_table")
    )
    constants, variance = sources.constants, sources.constants.frailty_variance
    whole = Tables(ke, insurer, sources.replaced, constants)
    cautions = _on_early_end(sources, ke, insurer)
    last = min(ke.index[-1], insurer.index[-1])
    if cautions:
        ke, insurer = ke.loc[:last], insurer.loc[:last]
    tables = Tables(ke, insurer, sources.replaced, constants)
    bases = {_KE: ke, _INSURER: insurer, _FRAIL: tables.frail}
    rated = {LABELS[f.name]: with_frailty(ke, f(variance)) for f in _FRAILTIES[1:]}
    on_table = _expectations({_KE: ke, **rated, _INSURER: insurer})
    pensions = pd.DataFrame({name: _pensions(tables, qx) for name, qx in bases.items()})

    claims = TableClaims(
        standard=ke,
        insurer=insurer,
        curves=pd.DataFrame({f.name: tables.on_law(f(variance)) for f in _FRAILTIES}),
        baseline="gompertz",
        fits_the_insurer=True,
        liability=partial(_pensions, tables),
        oldest=max(_OLDEST_FITTED, constants.retirement_age + 10),
        variance=variance,
    )
    observed, fits, without = claims.observed, claims.refits.fits, tables.on_law(NoFrailty())
    youngest = max(ke.index[0], insurer.index[0])
    values = annuities(
        {
            **bases,
            "the same Gompertz, no frailty": without,
            **{f"{_KE}, {label}": qx for label, qx in rated.items()},
            **{f"fitted, {LABELS[f]}": q_at(x.mortality(), insurer.index) for f, x in fits.items()},
        },
        [youngest, constants.retirement_age],
        constants.interest,
    )
    exact = _exact_values(whole, youngest)
    on_level = _on_level(pensions.loc[youngest], _pensions(tables, without)[youngest], youngest)
    redrawn = "The figures are redrawn from the thesis's keys, stated parameters and R code."
    summary, mended = formulas.summary(), formulas.mended()
    chapter_3, comparisons = figures.chapter_3(), figures.comparisons()
    life_tables = whole.published()
    return Paper(
        attempts=whole.attempts(),
        cautions=cautions,
        findings=[on_level, *_on_values(whole, exact, youngest)],
        conclusions=_conclusions(claims, on_table),
        key_figure=_main_figure(claims),
        data=[
            "The inputs are the qx of two tables. The thesis has the Kenyan table for males of "
            "2001-2003 as its standard, and one insurer's rates.",
            ON_VARIANCE,
        ],
        readings=[*ke_note, *insurer_note],
        without_inputs=[
            *_as_printed(life_tables, sources),
            redrawn,
            *summary,
            *mended,
            *chapter_3,
            *comparisons,
        ],
        stand_ins=["comparison-1.2", "comparison-1.3"],
        published=[
            *life_tables,
            *summary,
            redrawn,
            *chapter_3,
            *_chapter_5(on_table, _expectations(bases), pensions, constants),
            *comparisons,
        ],
        practice={
            "Continuous annuities and assurances": [
                "A continuous annuity is worth less than an annuity-due, since its payments come "
                "later. The thesis's factor makes it worth more. The exact values below take "
                "deaths as uniform over each year, and everyone as dead a year after the last age.",
                Tabulation(
                    "standard-values",
                    f"Values by the thesis's method and exact ones, at {constants.rate}",
                    exact.reset_index(),
                    dict.fromkeys(["thesis", "exact"], ",.3f") | {"ratio": ".3f"},
                    {"thesis": "by the thesis's method"},
                ),
            ],
            "The effect of frailty alone": [
                f"{on_level} A mortality table already describes a mixed population, so putting "
                "frailty on it counts the mixing twice. Standard practice fits the model with and "
                f"without frailty to the same rates: the insurer's, to age {observed.index[-1]}.",
                rate_tables.estimates(fits, "Gompertz laws fitted to the insurer's rates"),
                Tabulation(
                    "standard-annuities",
                    f"Annuities-due at {constants.rate}" + (f", to age {last}" if cautions else ""),
                    values,
                    dict.fromkeys(values, ".3f"),
                ),
            ],
            "Formulas": mended,
        },
    )


def _read(sources: Sources, name: str) -> tuple[pd.Series, list[Reading]]:
    (qx, note), age = sources.table(name), sources.constants.retirement_age
    qx = qx[(qx.shift() != 1).cummin()]
    if not qx.index[0] < age < qx.index[-1]:
        raise InputError(
            f"{sources.files[name].name} covers ages {qx.index[0]} to {qx.index[-1]}. `{name}` "
            f"needs ages on both sides of {age}, at which the pensions start (`retirement_age`)."
        )
    return qx, note


def _on_early_end(sources: Sources, ke: pd.Series, insurer: pd.Series) -> list[str]:
    """Values that stop at different ages cannot be compared, if many outlive the earlier."""
    name, qx = min(("ke_table", ke), ("insurer_table", insurer), key=lambda x: x[1].index[-1])
    retirement, last = sources.constants.retirement_age, qx.index[-1]
    alive = np.prod(1 - qx.loc[retirement:])
    if not sources.replaced or alive < _FEW_ALIVE:
        return []
    return [
        f"The rates of {sources.called(name)} end at age {last}, which {alive:.1%} of those aged "
        f"{retirement} outlive. Its values stop there, so they are too low for a pension for life. "
        f"Wherever the two tables are compared, both stop at {last}."
    ]


def _expectations(bases: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame({name: life_columns(qx)["ex"] for name, qx in bases.items()})


def _pensions(tables: Tables, qx: pd.Series) -> pd.Series:
    return tables.values(qx)["deferred_annuity"].dropna()


def _chapter_5(
    on_table: pd.DataFrame, on_law: pd.DataFrame, pensions: pd.DataFrame, constants: PaperConstants
) -> list[Part]:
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
            f"Section 5.1.1. The expected liability for a pension of {constants.benefit:,.10g} a "
            f"year from age {constants.retirement_age}, with the thesis's annuity factor.",
            pensions / 1000,
            "Value of the pension, thousands",
        ),
    ]


def _exact_values(tables: Tables, youngest: int) -> pd.DataFrame:
    own = {
        "1.1": (tables.ke, tables.values(tables.ke)),
        "2.1": (tables.insurer, tables.values(tables.insurer)),
        "3.1": (tables.frail, tables.table_3_1(tables.ke, tables.departures)),
    }
    constants, interest = tables.constants, tables.constants.interest
    rows: dict[tuple[str, str, int], tuple[float, float]] = {}
    for name, (qx, thesis) in own.items():
        for age in (youngest, constants.retirement_age):
            status = life(as_table(qx), age, qx.index[-1])
            exact = {
                "annuity": annuity(status, interest, timing="continuous"),
                "assurance": constants.benefit * assurance(status, interest, continuous=True),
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
        "The thesis labels its annuities continuous, but they are annuities-due with half a year's "
        f"interest added. That gives {annuity['thesis']:.3f} at age {age} "
        f"in Table 3.1, against {annuity['exact']:.3f}."
    ]
    if not tables.is_rerun:
        found += [
            "The assurances and premiums of Table 3.1 are matched only with the deaths of Table "
            f"1.0. Those give {assurance['thesis']:,.0f} at age {age}, and Table 3.0's own give "
            f"{tables.values(tables.frail).loc[age, 'assurance']:,.2f}.",
            f"Table 3.0 needs a Gompertz alpha of {tables.alpha:.6g}. The appendix states "
            f"{STATED_ALPHA:g}, and its estimator gives {median_alpha(tables.insurer):.5g}.",
        ]
    return found


def _as_printed(life_tables: list[Tabulation], sources: Sources) -> list[Tabulation]:
    """Those that nothing of the user's bears on."""
    changed, kept = set(sources.rerun.changed), []
    for place, name in ((0, "ke_table"), (2, "insurer_table"), (4, "insurer_table")):
        of_law = {"frailty_variance", "gompertz_slope"}
        if name not in sources.replaced and not (place == 4 and changed & of_law):
            is_valued_alike = not changed - of_law and place < 4
            kept += life_tables[place : place + 1 + is_valued_alike]
    return kept


def _main_figure(claims: TableClaims) -> Plot:
    refits = claims.refits
    own = claims.liability(refits.rates)
    gaps = {
        f"refit, {LABELS[frailty]}": (100 * (claims.liability(qx) / own - 1)).round(3)
        for frailty, qx in refits.without_oldest.filter(["none", PROPOSED]).items()
    }
    caption = f"The pension under the refits, against the insurer's own. {beyond_the_fit(refits)}"
    return key_figure(
        caption, pd.DataFrame({"insurer's table": 0 * own} | gaps), "Pension, % above the insurer's"
    )


def _agree(claims: TableClaims, frailties: list[str]) -> Verdict:
    """Whether two frailties' refits give much the same life expectancy."""
    curves = claims.refits.without_oldest
    if unsound := if_degenerate(curves, frailties):
        return unsound
    first, second = (expectation(curves[frailty]) for frailty in frailties)
    return is_close(first, second, "They").adding(beyond_the_fit(claims.refits))


def _conclusions(claims: TableClaims, on_table: pd.DataFrame) -> list[Conclusion]:
    both = ["inverse_gaussian", PROPOSED]
    first, second = (on_table[LABELS[frailty]] for frailty in both)
    between = "Life expectancies under inverse Gaussian and non-central gamma frailty"
    return [
        claims.understates(
            "Ignoring heterogeneity understates the pension liability.", "5.1.1 and 6.3", PROPOSED
        ),
        claims.understates(
            "Ignoring heterogeneity understates life expectancy.", "chapter 5", PROPOSED, years=True
        ),
        Conclusion(
            "The choice of frailty matters little to life expectancy.",
            "chapter 5",
            is_close(first, second, between),
            _agree(claims, both),
        ),
        claims.liability_is_close("5.1.1"),
        claims.understates(
            "Gamma and inverse Gaussian frailty also raise the liability.",
            "6.3",
            "gamma",
            "inverse_gaussian",
        ),
        *claims.on_adjusting("6.3", claims.standard, claims.on_standard),
        claims.follows_best("6.3", "gamma"),
        Conclusion(
            "Non-central gamma frailty also correlates better with the insurer's rates.",
            "6.3",
            claims.correlates(claims.curves, claims.curves["gamma"], "gamma"),
            claims.on_predictions(
                [PROPOSED, "gamma"],
                lambda curves: claims.correlates(curves, curves["gamma"], "gamma"),
            ),
        ),
    ]
