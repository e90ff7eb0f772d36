"""The 2019 paper: a Weibull baseline under three frailties, set against two Kenyan tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models import Model
from frailgrad.models.baselines import Weibull
from frailgrad.models.frailties import Gamma, InverseGaussian, NoncentralGamma
from frailgrad.papers import rate_tables
from frailgrad.papers.chains import ON_RATES, WITHIN_ERROR, Chains
from frailgrad.papers.curves import curves, key_figure
from frailgrad.papers.ledger import Attempt, Departure, Unavailable, propagated
from frailgrad.papers.paper import LABELS, Paper, Part, Plot, Tabulation
from frailgrad.papers.rate_tables import annuities, fit_to_table, q_at
from frailgrad.papers.sources import Sources
from frailgrad.papers.table_conclusions import PROPOSED, TableClaims
from frailgrad.papers.verdicts import Conclusion, is_best
from frailgrad.report.posterior_figures import trace_figure
from frailgrad.settings.bayes import Bayes
from frailgrad.valuation.life_tables import commutation_columns, survivors

INTEREST = 0.02
STATED_VARIANCE, CODED_VARIANCE = 0.05, 0.5

LARGER_VARIANCE = Departure(
    "larger variance",
    f"The inverse Gaussian and non-central gamma hazards use a variance of {CODED_VARIANCE}, as "
    f"the appendix's code does. The text, and the gamma hazard, have {STATED_VARIANCE}.",
)
CUT_OFF = Departure(
    "digits cut off",
    "Table 1's non-central gamma hazards are cut off at seven decimals, not rounded.",
)
MISPRINT = Departure(
    "misprint",
    "Table 2 has 0.011107 for mu at age 80, where Table 1 has 0.0110701.",
    misprints={(("80", "mu"), "0.011107"): "0.011070"},
)

_FRAILTIES = ("gamma", "inverse_gaussian", "noncentral_gamma")
_HEADINGS = {"ke": "KE", "aki": "AKI", **LABELS}
_VALUED = ["ke", "aki", "noncentral_gamma"]
_PRIORS = {"lam": "exponential(0.9)", "rho": "exponential(9e-7)"}
_NAMES = {"lam": "alpha", "rho": "beta"}
# The forces of mortality in Table 2, and those of the two standard tables, have six decimals.
_ROUNDING = 5e-7
_LEAST_AGES = 8
_LISTED = "The appendix lists one more KE rate than its N of 45. The chains take the first 45."


def recompute(sources: Sources, seed: int) -> Paper:
    given, notes = _read(sources)
    chains = Chains.run(given["ke"], "weibull", _NAMES, Bayes(priors=_PRIORS, draws=100), seed)
    new = "ke_rates" in sources.replaced
    whose = sources.whose if new else "paper"
    estimates = chains.summary["mean"] if new else sources.numbers("estimates")["value"]
    baseline = Weibull(estimates["alpha"], estimates["beta"])

    stated = given.join(_hazards(baseline, given.index, STATED_VARIANCE))
    forces = given.join(_hazards(baseline, given.index, CODED_VARIANCE))
    attempts = _chain_attempts(chains, sources, seed)
    plain = stated.assign(**dict.fromkeys(_FRAILTIES, Model(baseline).hazard(_time(given.index))))
    attempts += _table_attempts(stated, plain) + _table_attempts(forces, plain, LARGER_VARIANCE)
    names = _HEADINGS | {
        "ke": sources.label("ke_rates", "KE", "your standard"),
        "aki": sources.label("aki_rates", "AKI", "your insurer"),
    }

    table_2, table_3 = _table_2(forces), _table_3(forces)
    on_annuities, on_rates = _correlations(table_3), _correlations(forces)
    qx = -np.expm1(-forces)
    fits = fit_to_table(qx["ke"], "weibull", list(LABELS))
    fitted = {f"fitted, {LABELS[f]}": q_at(fit.mortality(), qx.index) for f, fit in fits.items()}
    values = _annuities(qx, -np.expm1(-stated), baseline, fitted, names, whose)
    claims = TableClaims(qx["ke"], qx["aki"], qx, "weibull", _annuity, qx.index[-1])
    return Paper(
        attempts=attempts,
        findings=[
            *_findings(forces, stated, values, new),
            _on_correlations(on_annuities, on_rates, names),
        ],
        conclusions=_conclusions(claims, on_annuities["correlation"], names),
        key_figure=key_figure(
            "The non-central gamma annuity beside the insurer's, at the variance that the paper's "
            "code uses and at the one that its text states.",
            pd.DataFrame(
                {
                    names["aki"]: table_3["aki"],
                    f"variance {CODED_VARIANCE}, as coded": table_3[PROPOSED],
                    f"variance {STATED_VARIANCE}, as stated": _table_3(stated)[PROPOSED],
                }
            ),
            f"Annuity-due at {INTEREST:.0%}",
        ),
        data=notes if new else [*notes, _LISTED],
        published=[
            *_published_chains(chains),
            *_published_tables(forces, table_2, table_3, names),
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
                    f"Annuities-due at {INTEREST:.0%}, to age {qx.index[-1]}",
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


def _read(sources: Sources) -> tuple[pd.DataFrame, list[str]]:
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
    used = (
        "The paper has KE as its standard table, and AKI's graduated rates as the insurer's. Both "
        "inputs are taken as forces of mortality, at the ages that they have in common: "
        f"{qx.index[0]} to {qx.index[-1]}."
    )
    return -np.log1p(-qx), [used, *ke_note, *aki_note]


def _time(ages: pd.Index) -> Array:
    """The paper's time, which runs down to 1 at the last age."""
    return ages[-1] + 1 - ages.to_numpy(float)


def _hazards(baseline: Weibull, ages: pd.Index, variance: float) -> pd.DataFrame:
    frailties = Gamma(STATED_VARIANCE), InverseGaussian(variance), NoncentralGamma(variance)
    columns = {frailty.name: Model(baseline, frailty).hazard(_time(ages)) for frailty in frailties}
    return pd.DataFrame(columns, ages)


def _life_columns(ages: pd.Index, force: Array) -> dict[str, Array]:
    qx = -np.expm1(-force)
    lx = survivors(qx)
    dx = -np.diff(lx, append=0)
    sums = commutation_columns(ages, lx, dx, INTEREST)
    life = {"lx": lx, "dx": dx, "px": 1 - qx, "qx": qx, "mu": force}
    return life | {"Dx": sums["Dx"], "Nx": sums["Nx"], "annuity": sums["Nx"] / sums["Dx"]}


def _annuity(qx: pd.Series) -> pd.Series:
    return pd.Series(_life_columns(qx.index, -np.log1p(-qx.to_numpy()))["annuity"], qx.index)


def _table_2(forces: pd.DataFrame) -> pd.DataFrame:
    columns = _life_columns(forces.index, forces["noncentral_gamma"].to_numpy())
    return pd.DataFrame(columns, forces.index)


def _table_3(forces: pd.DataFrame) -> pd.DataFrame:
    columns = {name: _life_columns(forces.index, forces[name].to_numpy()) for name in _VALUED}
    return pd.DataFrame({name: own["annuity"] for name, own in columns.items()}, forces.index)


def _correlations(columns: pd.DataFrame) -> pd.DataFrame:
    """Pearson's test against AKI, with Fisher's 95% interval."""
    names, df = pd.Index(["ke", "noncentral_gamma"], name="with_aki"), len(columns) - 2
    r = np.array([np.corrcoef(columns[name].array, columns["aki"].array)[0, 1] for name in names])
    short_of_1 = np.where(np.abs(r) < 1, r, np.nan)
    t, z = r * np.sqrt(df / (1 - short_of_1**2)), np.arctanh(short_of_1)
    half = special.ndtri(0.975) / np.sqrt(df - 1)
    test = {"correlation": r, "t": t, "df": df, "p_value": 2 * special.stdtr(df, -np.abs(t))}
    return pd.DataFrame(test | {"lower": np.tanh(z - half), "upper": np.tanh(z + half)}, names)


def _table_attempts(
    forces: pd.DataFrame, plain: pd.DataFrame, *departures: Departure
) -> list[Attempt]:
    """`plain` has the baseline's hazard in place of each frailty's."""

    def attempt(
        item: str, compute: Callable[[pd.DataFrame], pd.DataFrame], names: list[str]
    ) -> Attempt:
        def of_cells(cells: Array) -> pd.DataFrame:
            return compute(pd.DataFrame(cells.reshape(-1, len(names)), forces.index, names))

        slack = propagated(of_cells, forces[names].to_numpy().ravel(), _ROUNDING)
        return Attempt(item, compute(forces), slack, departures, without_frailty=compute(plain))

    cut_off = np.floor(forces[["noncentral_gamma"]] * 1e7) / 1e7
    table_2 = attempt("table-2", _table_2, ["noncentral_gamma"])
    return [
        Attempt("table-1", forces, departures=departures, without_frailty=plain),
        Attempt("table-1", cut_off, departures=(*departures, CUT_OFF), without_frailty=plain),
        table_2,
        replace(table_2, departures=(*departures, MISPRINT)),
        attempt("table-3", _table_3, _VALUED),
        attempt("correlations", lambda forces: _correlations(_table_3(forces)), _VALUED),
    ]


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


def _published_tables(
    forces: pd.DataFrame, table_2: pd.DataFrame, table_3: pd.DataFrame, names: dict[str, str]
) -> list[Part]:
    digits = {"lx": ".0f", "dx": ".0f", "Dx": ".2f", "Nx": ".1f", "annuity": ".5f"}
    return [
        curves(
            "figure-1",
            "Figure 1. The two tables, and the Weibull hazard under each frailty, with time = "
            f"{forces.index[-1] + 1} - age. The variance is {STATED_VARIANCE} for gamma, and "
            f"{CODED_VARIANCE} for the other two.",
            forces.rename(columns=names),
            "Hazard",
            log=True,
        ),
        curves(
            "figure-2",
            "Figure 2. The expected liability.",
            table_3.rename(columns=names),
            f"Annuity-due of 1 at {INTEREST:.0%}",
        ),
        Tabulation(
            "table-1",
            "Table 1. Hazards",
            forces,
            dict.fromkeys(forces, ".7f") | {"ke": ".6f", "aki": ".6f"},
            names,
        ),
        Tabulation(
            "table-2",
            f"Table 2. Life table and annuities at {INTEREST:.0%} under non-central gamma frailty",
            table_2,
            dict.fromkeys(table_2, ".6f") | digits,
        ),
        Tabulation(
            "table-3",
            f"Table 3. Annuities at {INTEREST:.0%}",
            table_3,
            dict.fromkeys(table_3, ".5f"),
            names,
        ),
    ]


def _annuities(
    qx: pd.DataFrame,
    stated: pd.DataFrame,
    baseline: Weibull,
    fitted: dict[str, pd.Series],
    names: dict[str, str],
    whose: str,
) -> pd.DataFrame:
    by_age = Model(baseline, NoncentralGamma(CODED_VARIANCE))
    bases = {
        **{names[table]: qx[table] for table in ("ke", "aki")},
        **{f"{whose}, {LABELS[frailty]}": qx[frailty] for frailty in _FRAILTIES},
        f"{whose}, non-central gamma, stated variance": stated[PROPOSED],
        f"{whose}, non-central gamma, age as time": q_at(by_age, qx.index),
    }
    return annuities(bases | fitted, qx.index[:30:10].tolist(), INTEREST)


def _conclusions(
    claims: TableClaims, on_annuities: pd.Series, names: dict[str, str]
) -> list[Conclusion]:
    closing, others = "conclusion", ("gamma", "inverse_gaussian")
    printed = {names[name]: on_annuities[name] for name in (PROPOSED, "ke")}
    main = claims.liability_is_close("abstract and results")
    coded = f"Here and below, the variances are those of the paper's code: {CODED_VARIANCE}, but "
    coded += f"{STATED_VARIANCE} for gamma."
    return [
        replace(main, own_terms=main.own_terms.adding(coded)),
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
        *claims.on_adjusting(closing, claims.insurer, "the insurer's table"),
        claims.follows_best(closing, *others),
        Conclusion(
            "The insurer's rates correlate better with non-central gamma frailty than with the "
            "standard table.",
            f"{closing} and appendix",
            is_best(printed, "The correlation between annuities", highest=True),
            claims.refit(
                [PROPOSED], lambda: claims.correlates(claims.fitted, claims.standard, names["ke"])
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


def _findings(
    forces: pd.DataFrame, stated: pd.DataFrame, values: pd.DataFrame, replaced: bool
) -> list[str]:
    age, yours = forces.index[0], " on your data" * replaced
    standard, _, gamma, inverse_gaussian, coded, as_stated = values.iloc[:6, 0]
    return [
        f"The paper's non-central gamma results use a variance of {CODED_VARIANCE}, where its "
        f"text has {STATED_VARIANCE}. With the stated one, the hazard at {age}{yours} is "
        f"{stated.loc[age, PROPOSED]:.4f} in place of {forces.loc[age, PROPOSED]:.5f}, and the "
        f"annuity is {as_stated:.2f} in place of {coded:.2f}.",
        "The Weibull density is fitted to the rates as if they were lifetimes, and time runs as "
        f"{forces.index[-1] + 1} less the age. The annuity at {age}{yours} is {standard:.2f} on "
        f"the standard table, {gamma:.2f} on the gamma curve and {inverse_gaussian:.2f} on the "
        "inverse Gaussian one.",
    ]
