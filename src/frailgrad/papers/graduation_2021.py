"""The 2021 paper: exponentiated baselines fitted by Markov chains, under two frailties."""

from __future__ import annotations

from functools import partial

import pandas as pd

from frailgrad.models.baselines import GeneralizedWeibull
from frailgrad.papers.chains import ON_RATES, WITHIN_ERROR, Chains
from frailgrad.papers.curves import curves
from frailgrad.papers.ledger import Attempt, Departure, Unavailable
from frailgrad.papers.methods import two_sample_test
from frailgrad.papers.paper import Conclusion, Paper, Part, Plot, Tabulation
from frailgrad.papers.sources import Sources, how_read
from frailgrad.papers.term_experience import FRAILTY_LABELS, INPUT, TermExperience
from frailgrad.papers.term_review import Review, published_tests
from frailgrad.report.posterior_figures import bgr_figure, trace_figure
from frailgrad.settings.bayes import Bayes

END, START = 67, 22
REVERSED_TIME = Departure(
    "reversed time",
    f"With the age as the hazard's time, Table 3 is not matched. It is with {END} less the age, in "
    f"the manner of the 2019 paper, and also with other times, such as the age less {START}. The "
    "match is of one statistic, on the 2023 paper's rates, so it does not show which was used.",
    solved=True,
)

_EXPONENTIAL, _WEIBULL = "exponentiated_exponential", "exponentiated_weibull"
_NAMES = {
    _EXPONENTIAL: {"b": "alpha", "lam": "gamma"},
    _WEIBULL: {"b": "alpha", "rho": "gamma", "lam": "lambda"},
}
_PRIOR = "gamma(1e-4, 1e-4)"
_NEAREST = (
    "The paper prints no data. It is recomputed on the deaths of the 2023 paper, which describes "
    "as many policies, of the same years and ages."
)
_UNPRINTED = (
    "The paper's own rates were never printed. The 2023 paper's stand in for them, and rest on "
    "fewer deaths than the policies that both papers count."
)
_UNSTABLE = (
    "The exponentiated Weibull's posterior means and DIC vary widely from run to run, and the "
    "paper's own rates were never printed."
)
_SECOND_MODE = (
    "On these rates the exponentiated Weibull's posterior also has a small, remote second mode, "
    "with gamma in the thousands. The chains do not reach it, and their diagnostics cannot show "
    "that, so the means and the DIC here describe the main mode alone. The manual's page on "
    "Bayesian fits measures both by quadrature."
)


def recompute(sources: Sources, seed: int) -> Paper:
    data = TermExperience.read(sources.files[INPUT])
    rates = data.crude[data.crude > 0]
    chains = {name: _chains(rates, name, seed) for name in _NAMES}
    weibull = chains[_WEIBULL]
    rows = {name: pd.concat([c.summary["mean"], c.dic]) for name, c in chains.items()}
    table_1 = pd.DataFrame(rows).T[["alpha", "gamma", "lambda", "dic"]].rename_axis("baseline")

    # The posterior mean of this model is unstable, so new data are graduated at the median.
    estimates = (
        weibull.summary["median"] if sources.replaced else sources.numbers("table-1").loc[_WEIBULL]
    )
    baseline = GeneralizedWeibull(**{own: estimates[name] for own, name in weibull.names.items()})
    age = data.cells.start
    times = {"age": age}
    if not sources.replaced:
        times |= {f"age - {START}": age - START, f"{END} - age": END - age}
    # Nothing here was fitted to the deaths, so the tests lose no degrees of freedom.
    readings = {
        name: Review(data, data.hazards(baseline, time), 0, seed, f", with time = {name}")
        for name, time in times.items()
    }
    shown = "age" if sources.replaced else f"{END} - age"
    review, hazards = readings[shown], readings[shown].hazards

    attempts: list[Attempt | Unavailable] = [
        *(_estimates(table_1.loc[[name]], own, seed) for name, own in chains.items()),
        *(Attempt(t.name, t.frame) for t in published_tests(data, readings["age"].hazards)),
        Unavailable("text", "The policies were never published."),
    ]
    if not sources.replaced:
        tests = published_tests(data, hazards)
        attempts += [Attempt(t.name, t.frame, departures=(REVERSED_TIME,)) for t in tests]
    findings = [_on_dic(chains), _on_shape(readings["age"]), *review.findings]
    whose = "The new" if sources.replaced else "The 2023 paper's"
    return Paper(
        attempts=attempts,
        findings=findings if sources.replaced else [_NEAREST, *findings],
        conclusions=[_weibull_is_better(chains), *review.conclusions],
        data=_data_notes(data, sources, len(rates)),
        published=[
            Tabulation("table-1", f"Table 1. Posterior means, on {whose.lower()} rates", table_1),
            *weibull.posterior.warnings,
            *([] if sources.replaced else [_SECOND_MODE]),
            *published_tests(data, hazards),
            Plot(
                "figure-1-bgr",
                "Figure 1, first part. Brooks-Gelman-Rubin plots for the exponentiated Weibull.",
                partial(bgr_figure, weibull.renamed(weibull.posterior.bgr_table())),
            ),
            Plot(
                "figure-1-trace",
                "Figure 1, second part. Traces of the three chains for the exponentiated Weibull.",
                partial(trace_figure, weibull.renamed(weibull.posterior.trace_table())),
            ),
            curves(
                "figure-2",
                f"Figure 2. {whose} crude rates, and the exponentiated Weibull hazard under each "
                f"frailty, with time = {shown}.",
                data.crude.to_frame("crude").join(hazards.rename(columns=FRAILTY_LABELS)),
                "Hazard",
                points="crude",
            ),
        ],
        practice={
            "A density fitted to rates": _on_chains(chains),
            "The hazard's time": _on_time(readings, shown),
            **review.practice,
        },
    )


def _chains(rates: pd.Series, baseline: str, seed: int) -> Chains:
    settings = Bayes(priors=dict.fromkeys(_NAMES[baseline], _PRIOR), chains=3, draws=100)
    return Chains.run(rates, baseline, _NAMES[baseline], settings, seed)


def _estimates(row: pd.DataFrame, chains: Chains, seed: int) -> Attempt:
    if chains.posterior.warnings:
        # Monte Carlo error would be so large as to match anything.
        return Attempt("table-1", row, cause=_UNSTABLE)
    summary, dic = chains.tolerances(None, seed)
    slack = pd.DataFrame([pd.concat([summary["mean"], dic])], row.index)
    return Attempt("table-1", row, slack, note=WITHIN_ERROR, cause=_UNPRINTED)


def _comparison(chains: dict[str, Chains]) -> pd.DataFrame:
    rows = {name: own.dic.to_dict() for name, own in chains.items()}
    for name, own in chains.items():
        if own.maximum.converged:
            rows[name] |= {"least_deviance": -2 * own.maximum.loglik, "aic": own.maximum.aic}
    return pd.DataFrame(rows).T.rename_axis("baseline")


def _on_chains(chains: dict[str, Chains]) -> list[Part]:
    summaries = pd.concat({name: own.summary for name, own in chains.items()}, names=["baseline"])
    return [
        f"{ON_RATES} The sections below fit the deaths and exposure instead.",
        Tabulation("standard-posteriors", "The posteriors in full", summaries.reset_index()),
        _on_dic(chains),
        Tabulation("standard-dic", "The parts of the DIC, and the maxima", _comparison(chains)),
    ]


def _on_time(readings: dict[str, Review], time: str) -> list[Part]:
    rows = {
        name: {
            "Kolmogorov-Smirnov D": two_sample_test(own.data.crude, own.recommended)["statistic"],
            "chi-square on deaths": own.chi_squares.loc["poisson", "statistic"],
            "verdict": own.audited.verdict.outcome,
        }
        for name, own in readings.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("time")
    return [
        "Rates have no unit of time, so a law fitted to them does not say at which time its "
        f"hazard is to be taken. The sections below use time = {time}.",
        Tabulation("standard-time", "The non-central gamma graduation on each time scale", table),
    ]


def _on_dic(chains: dict[str, Chains]) -> str:
    exponential, weibull = (row for _, row in _comparison(chains).iterrows())
    meaning = (
        "Its pD is negative, so its DIC is no evidence for it."
        if not weibull["p_d"] >= 0
        else f"The DICs are {weibull['dic']:.1f} and {exponential['dic']:.1f}."
    )
    return (
        f"The exponentiated Weibull's mean deviance is {weibull['dbar']:.1f}, against "
        f"{exponential['dbar']:.1f} for the exponentiated exponential. {meaning}"
    )


def _on_shape(review: Review) -> str:
    hazard, crude = review.recommended, review.data.crude
    return (
        "The baseline's density is fitted to the rates as if they were lifetimes. With the age "
        f"as time, the resulting hazard goes from {hazard.iloc[0]:.2g} at age {hazard.index[0]} to "
        f"{hazard.iloc[-1]:.2g} at {hazard.index[-1]}, where the crude rates go from "
        f"{crude.iloc[0]:.2g} to {crude.iloc[-1]:.2g}."
    )


def _weibull_is_better(chains: dict[str, Chains]) -> Conclusion:
    claim = (
        "On the rates, the exponentiated Weibull fits better than the exponentiated exponential."
    )
    exponential, weibull = (own.maximum for own in chains.values())
    if not (exponential.converged and weibull.converged):
        return Conclusion(claim, None, f"{_on_dic(chains)} Not both likelihoods have a maximum.")
    return Conclusion(
        claim,
        weibull.aic < exponential.aic,
        f"{_on_dic(chains)} The AICs are {weibull.aic:.1f} and {exponential.aic:.1f}.",
    )


def _data_notes(data: TermExperience, sources: Sources, positive: int) -> list[str]:
    notes = [
        "The graduation uses the new posterior medians, with the age as time."
        if sources.replaced
        else f"{_NEAREST} The graduation uses the printed estimates, and is tested on a time "
        "scale that matches Table 3.",
        *([how_read(data.experience)] if sources.replaced else []),
    ]
    if zeros := len(data.ages) - positive:
        notes.append(f"A rate of 0 has no density, so the chains leave out {zeros} of the ages.")
    return notes
