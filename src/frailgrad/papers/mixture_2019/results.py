"""The 2019 paper's tables, figures and conclusions, and standard practice beside them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.models import Model
from frailgrad.models.baselines import Weibull
from frailgrad.models.frailties import NoncentralGamma
from frailgrad.papers import rate_tables
from frailgrad.papers.chains import ON_RATES, WITHIN_ERROR, Chains
from frailgrad.papers.curves import curves, key_figure
from frailgrad.papers.ledger import Attempt, Unavailable
from frailgrad.papers.mixture_2019.tables import (
    CODED_VARIANCE,
    FRAILTIES,
    LARGER_VARIANCE,
    STATED_VARIANCE,
    annuity_columns,
    annuity_due,
    correlations,
    hazards,
    life_table,
    table_attempts,
    time_to_end,
)
from frailgrad.papers.paper import LABELS, ON_VARIANCE, Paper, Part, Plot, Tabulation
from frailgrad.papers.rate_tables import annuities, q_at
from frailgrad.papers.sources import Reading, Sources
from frailgrad.papers.table_conclusions import PROPOSED, TableClaims
from frailgrad.papers.verdicts import Conclusion, is_best
from frailgrad.report.posterior_figures import trace_figure
from frailgrad.settings.bayes import Bayes

_HEADINGS = {"ke": "KE", "aki": "AKI", **LABELS}
_PRIORS = {"lam": "exponential(0.9)", "rho": "exponential(9e-7)"}
_NAMES = {"lam": "alpha", "rho": "beta"}
_LEAST_AGES = 8
_LISTED = "The appendix lists one more KE rate than its N of 45. The chains take the first 45."


def recompute(sources: Sources, seed: int) -> Paper:
    given, readings = _read(sources)
    constants, interest = sources.constants, sources.constants.interest
    variance = sources.rerun.frailty_variance
    variances = (variance, variance) if variance else (STATED_VARIANCE, CODED_VARIANCE)
    chains = Chains.run(given["ke"], "weibull", _NAMES, Bayes(priors=_PRIORS, draws=100), seed)
    new = "ke_rates" in sources.replaced
    whose = sources.whose if new or variance else "paper"
    estimates = chains.summary["mean"] if new else sources.numbers("estimates")["value"]
    baseline = Weibull(estimates["alpha"], estimates["beta"])

    stated = given.join(hazards(baseline, given.index, STATED_VARIANCE, STATED_VARIANCE))
    forces = given.join(hazards(baseline, given.index, *variances))
    attempts = _chain_attempts(chains, sources, seed)
    plain = stated.assign(
        **dict.fromkeys(FRAILTIES, Model(baseline).hazard(time_to_end(given.index)))
    )
    if sources.is_rerun:
        attempts += table_attempts(forces, plain, interest)
    else:
        attempts += table_attempts(stated, plain, interest)
        attempts += table_attempts(forces, plain, interest, LARGER_VARIANCE)
    names = _HEADINGS | {
        "ke": sources.label("ke_rates", "KE", "your standard"),
        "aki": sources.label("aki_rates", "AKI", "your insurer"),
    }

    table_2, table_3 = life_table(forces, interest), annuity_columns(forces, interest)
    on_annuities, on_rates = correlations(table_3), correlations(forces)
    qx = -np.expm1(-forces)
    claims = TableClaims(
        standard=qx["ke"],
        insurer=qx["aki"],
        curves=qx,
        baseline="weibull",
        fits_the_insurer=False,
        liability=partial(annuity_due, interest=interest),
        oldest=qx.index[-1],
        variance=variances[0],
    )
    fits = claims.refits.fits
    fitted = {f"fitted, {LABELS[f]}": q_at(fit.mortality(), qx.index) for f, fit in fits.items()}
    by_age = q_at(Model(baseline, NoncentralGamma(variances[1])), qx.index)
    as_stated = -np.expm1(-stated[PROPOSED])
    bases = {
        **{names[table]: qx[table] for table in ("ke", "aki")},
        **{f"{whose}, {LABELS[frailty]}": qx[frailty] for frailty in FRAILTIES},
        **({} if variance else {f"{whose}, non-central gamma, stated variance": as_stated}),
        f"{whose}, non-central gamma, age as time": by_age,
    }
    values = annuities(bases | fitted, qx.index[:30:10].tolist(), interest)
    on_variances = "The variance is {:g} for gamma frailty, and {:g} for the other two.".format(
        *variances
    )
    on_chains = _published_chains(chains)
    return Paper(
        attempts=attempts,
        findings=[
            *([] if variance else [_on_variance(forces, stated, values)]),
            _on_time(values, qx.index),
            _on_correlations(on_annuities, on_rates, names),
        ],
        conclusions=_conclusions(claims, on_annuities["correlation"], names, on_variances),
        key_figure=_main_figure(claims, names["aki"], constants.rate),
        data=[
            "The paper has KE as its standard table, and AKI's graduated rates as the insurer's. "
            "Both inputs are taken as forces of mortality, at the ages that they have in common: "
            f"{qx.index[0]} to {qx.index[-1]}.",
            *([] if new else [_LISTED]),
            ON_VARIANCE,
        ],
        readings=readings,
        without_inputs=[] if new else on_chains,
        published=[
            *on_chains,
            *_published_figures(forces, table_3, names, constants.rate, on_variances),
            *_published_tables(forces, table_2, table_3, names, constants.rate),
            Tabulation(
                "correlations",
                f"Correlations with the annuities of {names['aki']}",
                on_annuities,
                dict.fromkeys(["correlation", "lower", "upper"], ".7f"),
                names | {"with_aki": "with"},
            ),
        ],
        practice={
            "A density fitted to rates, and time running backwards": [
                f"{ON_RATES} Its hazard is then taken at {qx.index[-1] + 1} less the age, so "
                "that it runs backwards. Standard practice fits the law to the "
                "rates by age, here with each frailty's variance estimated.",
                rate_tables.estimates(fits, f"Weibull laws fitted to {names['ke']} rates"),
                curves(
                    "standard-graduation",
                    "The standard rates, the curve by the paper's method, and laws fitted by age. "
                    "The fitted curves coincide where the variance is estimated as 0.",
                    pd.DataFrame(
                        {names["ke"]: qx["ke"], f"{whose}, non-central gamma": qx[PROPOSED]}
                        | fitted
                    ),
                    "Probability of death",
                    log=True,
                    points=names["ke"],
                ),
            ],
            "What it does to the annuities": [
                Tabulation(
                    "standard-annuities",
                    f"Annuities-due at {constants.rate}, to age {qx.index[-1]}",
                    values,
                    dict.fromkeys(values, ".3f"),
                )
            ],
            "Correlations of the rates": [
                "Annuities fall smoothly with age under almost any mortality, so they correlate "
                "highly. A correlation also ignores any difference in level.",
                Tabulation(
                    "standard-correlations",
                    f"Correlations with the rates of {names['aki']}",
                    on_rates,
                    headings=names | {"with_aki": "with"},
                ),
            ],
        },
    )


def _read(sources: Sources) -> tuple[pd.DataFrame, list[Reading]]:
    """The forces of mortality at the ages that both tables cover."""
    (ke, ke_note), (aki, aki_note) = sources.table("ke_rates"), sources.table("aki_rates")
    qx = pd.DataFrame({"ke": ke, "aki": aki}).dropna()
    qx = qx[(qx < 1).all(axis=1).cummin()]
    names = " and ".join(sources.files[name].name for name in ("ke_rates", "aki_rates"))
    if len(qx) < _LEAST_AGES or (qx <= 0).any(axis=None):
        raise InputError(
            f"{names} must have {_LEAST_AGES} ages or more in common, and no rate of 0 at them "
            "(`ke_rates`, `aki_rates`)."
        )
    return -np.log1p(-qx), [*ke_note, *aki_note]


def _chain_attempts(chains: Chains, sources: Sources, seed: int) -> list[Attempt | Unavailable]:
    printed = sources.numbers("mcmc")
    summary, dic = chains.tolerances(((printed["sd"] / printed["mc_error"]) ** 2).min(), seed)
    means, mean_slack = (table["mean"].to_frame("value") for table in (chains.summary, summary))
    return [
        Attempt("mcmc", chains.summary, summary, note=WITHIN_ERROR),
        Unavailable("mcmc", "It measures the paper's own chain, which was never published."),
        Attempt("dic", _by_node(chains.dic), _by_node(dic), note=WITHIN_ERROR),
        Attempt("estimates", means, mean_slack, note=WITHIN_ERROR),
    ]


def _by_node(dic: pd.Series) -> pd.DataFrame:
    """The data are one node, so its row is also the total."""
    return pd.DataFrame([dic, dic], pd.Index(["s", "total"], name="node"))


def _published_chains(chains: Chains) -> list[Part]:
    return [
        Tabulation(
            "mcmc",
            "Node statistics of the Weibull baseline",
            chains.summary,
            headings={"lower": "2.5%", "upper": "97.5%"},
        ),
        *chains.posterior.warnings,
        Tabulation("dic", "Deviance information criterion", _by_node(chains.quoted_dic)),
        Plot(
            "history",
            "Appendix. History of the chains for the Weibull baseline.",
            partial(trace_figure, chains.renamed(chains.posterior.trace_table())),
        ),
    ]


def _published_figures(
    forces: pd.DataFrame, table_3: pd.DataFrame, names: dict[str, str], rate: str, on_variances: str
) -> list[Part]:
    return [
        curves(
            "figure-1",
            "Figure 1. The two tables, and the Weibull hazard under each frailty, with time = "
            f"{forces.index[-1] + 1} - age. {on_variances}",
            forces.rename(columns=names),
            "Hazard",
            log=True,
        ),
        curves(
            "figure-2",
            "Figure 2. The expected liability.",
            table_3.rename(columns=names),
            f"Annuity-due of 1 at {rate}",
        ),
    ]


def _published_tables(
    forces: pd.DataFrame,
    table_2: pd.DataFrame,
    table_3: pd.DataFrame,
    names: dict[str, str],
    rate: str,
) -> list[Part]:
    digits = {"lx": ".0f", "dx": ".0f", "Dx": ".2f", "Nx": ".1f", "annuity": ".5f"}
    return [
        Tabulation(
            "table-1",
            "Table 1. Hazards",
            forces,
            dict.fromkeys(forces, ".7f") | {"ke": ".6f", "aki": ".6f"},
            names,
        ),
        Tabulation(
            "table-2",
            f"Table 2. Life table and annuities at {rate} under non-central gamma frailty",
            table_2,
            dict.fromkeys(table_2, ".6f") | digits,
        ),
        Tabulation(
            "table-3",
            f"Table 3. Annuities at {rate}, to age {forces.index[-1]}",
            table_3,
            dict.fromkeys(table_3, ".5f"),
            names,
        ),
    ]


def _main_figure(claims: TableClaims, insurer: str, rate: str) -> Plot:
    values = {insurer: claims.liability(claims.observed)}
    if PROPOSED in claims.predicted:
        values["the refit"] = claims.liability(claims.predicted[PROPOSED])
    caption = (
        "The insurer's annuities, and those of the refit: Weibull with non-central gamma frailty, "
        "fitted to the standard table."
    )
    return key_figure(caption, pd.DataFrame(values), f"Annuity-due at {rate}")


def _conclusions(
    claims: TableClaims, on_annuities: pd.Series, names: dict[str, str], on_variances: str
) -> list[Conclusion]:
    closing, others = "conclusion", ("gamma", "inverse_gaussian")
    printed = {names[name]: on_annuities[name] for name in (PROPOSED, "ke")}
    main = claims.liability_is_close("abstract and results")
    return [
        replace(main, own_terms=main.own_terms.adding(on_variances)),
        claims.rates_are_close("results"),
        claims.understates(
            "Ignoring heterogeneity understates life expectancy.", "results", PROPOSED, years=True
        ),
        claims.understates(
            "Ignoring heterogeneity understates the liability.", "results", PROPOSED
        ),
        claims.understates(
            "Gamma and inverse Gaussian frailty also raise the liability.", closing, *others
        ),
        *claims.on_adjusting(closing, claims.insurer, claims.on_insurer),
        claims.follows_best(closing, *others),
        Conclusion(
            "The insurer's rates correlate better with non-central gamma frailty than with the "
            "standard table.",
            f"{closing} and appendix",
            is_best(printed, "The correlation between annuities", highest=True),
            claims.on_predictions(
                [PROPOSED], lambda curves: claims.correlates(curves, claims.standard, names["ke"])
            ),
        ),
    ]


def _on_correlations(
    on_annuities: pd.DataFrame, on_rates: pd.DataFrame, names: dict[str, str]
) -> str:
    (ke, frail), (ke_rates, frail_rates) = on_annuities["correlation"], on_rates["correlation"]
    return (
        f"The paper correlates annuities, not rates. With {names['aki']} that gives {frail:.4f} "
        f"for non-central gamma and {ke:.4f} for {names['ke']}. Between the rates the "
        f"correlations are {frail_rates:.4f} and {ke_rates:.4f}."
    )


def _on_variance(forces: pd.DataFrame, stated: pd.DataFrame, values: pd.DataFrame) -> str:
    age, (coded, as_stated) = forces.index[0], values.iloc[4:6, 0]
    return (
        f"The paper's non-central gamma results use a variance of {CODED_VARIANCE}, where its "
        f"text has {STATED_VARIANCE}. With the stated one, the hazard at {age} is "
        f"{stated.loc[age, PROPOSED]:.4f} in place of {forces.loc[age, PROPOSED]:.5f}, and the "
        f"annuity is {as_stated:.2f} in place of {coded:.2f}."
    )


def _on_time(values: pd.DataFrame, ages: pd.Index) -> str:
    standard, _, gamma, inverse_gaussian = values.iloc[:4, 0]
    return (
        "The Weibull density is fitted to the rates as if they were lifetimes, and time runs as "
        f"{ages[-1] + 1} less the age. The annuity at {ages[0]} is {standard:.2f} on the standard "
        f"table, {gamma:.2f} on the gamma curve and {inverse_gaussian:.2f} on the inverse Gaussian "
        "one."
    )
