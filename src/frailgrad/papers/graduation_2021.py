"""The 2021 paper: exponentiated baselines fitted by Markov chains, under two frailties."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import pandas as pd

from frailgrad.arrays import Array
from frailgrad.models import Baseline
from frailgrad.models.baselines import GeneralizedWeibull
from frailgrad.papers.chains import ON_RATES, Chains
from frailgrad.papers.curves import curves
from frailgrad.papers.ledger import Attempt, Unavailable, half_unit
from frailgrad.papers.methods import two_sample_test
from frailgrad.papers.paper import ON_VARIANCE, Paper, Part, Plot, Tabulation
from frailgrad.papers.sources import PaperConstants, Sources
from frailgrad.papers.term_conclusions import conclusions, main_figure, weibull_is_better
from frailgrad.papers.term_experience import FRAILTY_LABELS, TermExperience
from frailgrad.papers.term_refits import Refits
from frailgrad.papers.term_review import Review, p_values, published_tests
from frailgrad.papers.verdicts import UNKNOWN, Conclusion, Verdict, has_least_criterion
from frailgrad.report.posterior_figures import bgr_figure, trace_figure
from frailgrad.settings.bayes import Bayes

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
_UNPRINTED = "It needs the paper's own crude rates, which were never printed."
_UNKNOWN_TIME = f"{_UNPRINTED} Nor does the paper say from which age its hazard's time runs."
_OFFSETS = 24
_AS_TIME = ", with the age as time"
_SECOND_MODE = (
    "On these rates the exponentiated Weibull's posterior also has a small, remote second mode, "
    "with gamma in the thousands. The chains do not reach it, and their diagnostics cannot show "
    "that, so the means and the DIC here describe the main mode alone. The manual's page on "
    "Bayesian fits measures both by quadrature."
)


def recompute(sources: Sources, seed: int) -> Paper:
    data = TermExperience.read(sources)
    rates, refits = data.crude[data.crude > 0], Refits(data)
    chains = {name: _chains(rates, name, seed) for name in _NAMES}
    weibull = chains[_WEIBULL]
    rows = {name: pd.concat([c.summary["mean"], c.quoted_dic]) for name, c in chains.items()}
    columns = ["alpha", "gamma", "lambda", "dic", "dic_mcse"]
    table_1 = pd.DataFrame(rows).T[columns].rename_axis("baseline")

    # The posterior mean of this model is unstable, so new data are graduated at the median.
    estimates = (
        weibull.summary["median"] if sources.replaced else sources.numbers("table-1").loc[_WEIBULL]
    )
    baseline = GeneralizedWeibull(**{own: estimates[name] for own, name in weibull.names.items()})
    scales = _time_scales(data, baseline, sources)
    # Nothing here was fitted to the deaths, so the tests lose no degrees of freedom.
    readings = {}
    for name, time in scales.items():
        hazards = data.hazards(baseline, time)
        reading = _AS_TIME if name == "age" else f", with {name} as time"
        readings[name] = Review(refits, baseline, time, hazards, 0, seed, sources.whose, reading)
    review, hazards = readings["age"], readings["age"].hazards
    table_2, table_3 = published_tests(data, hazards)

    attempts: list[Attempt | Unavailable] = [
        Attempt("table-2", table_2.frame, note="Any two columns of 42 distinct values give it."),
        Unavailable("table-1", _UNPRINTED),
        Unavailable("table-3", _UNKNOWN_TIME),
        Unavailable("text", "The policies were never published."),
    ]
    findings, tests = [_on_dic(chains), _on_shape(review), *review.findings], [table_2, table_3]
    if sources.replaced:
        attempts += [Attempt("table-1", table_1), Attempt("table-3", table_3.frame)]
        whose, tested = "your rates", p_values(table_2.frame, table_3.frame)
        captions = "Table 1. Posterior means", ""
    else:
        findings = [_NEAREST, _on_matches(scales, data), *findings]
        whose = "the 2023 paper's rates"
        captions = (
            f"Posterior means on {whose}, by the method of Table 1",
            "Table 1. Posterior means",
        )
        tested = p_values(sources.numbers("table-2"), sources.numbers("table-3"))
        if "frailty_variance" in sources.rerun.changed:
            tested = p_values(table_2.frame, table_3.frame)
        caption = f"The same test on {whose}{_AS_TIME}"
        tests[1] = replace(table_3, caption=caption, printed_caption=table_3.caption)
    return Paper(
        attempts=attempts,
        findings=findings,
        conclusions=[
            *conclusions(list(readings.values()), tested, "section 4"),
            _weibull_is_better(chains, sources, refits),
        ],
        key_figure=main_figure(
            refits, "actual" if sources.replaced else "actual, from the 2023 paper"
        ),
        data=[*_data_notes(data, sources, len(rates)), ON_VARIANCE],
        cautions=[data.caution] if data.caution else [],
        readings=[data.reading] if sources.replaced else [],
        stand_ins=[] if sources.replaced else ["figure-1", "figure-2"],
        published=[
            Tabulation(
                "table-1",
                captions[0],
                table_1,
                dict.fromkeys(columns[:3], ".3g"),
                printed_caption=captions[1],
            ),
            *(w.replace(weibull.maximum.name, "The Weibull") for w in weibull.posterior.warnings),
            *([] if sources.replaced else [_SECOND_MODE]),
            *tests,
            Plot(
                "figure-1-bgr",
                f"Figure 1, first part. Brooks-Gelman-Rubin plots of the exponentiated Weibull on "
                f"{whose}.",
                partial(bgr_figure, weibull.renamed(weibull.posterior.bgr_table())),
            ),
            Plot(
                "figure-1-trace",
                f"Figure 1, second part. Traces of its three chains on {whose}.",
                partial(trace_figure, weibull.renamed(weibull.posterior.trace_table())),
            ),
            curves(
                "figure-2",
                f"Figure 2. The exponentiated Weibull hazard under each frailty{_AS_TIME}, beside "
                f"{whose}.",
                data.crude.to_frame("crude").join(hazards.rename(columns=FRAILTY_LABELS)),
                "Hazard",
                points="crude",
            ),
        ],
        practice={
            "A density fitted to rates": _on_chains(chains),
            "The hazard's time": _on_time(readings),
            **review.practice,
        },
    )


def _chains(rates: pd.Series, baseline: str, seed: int) -> Chains:
    settings = Bayes(priors=dict.fromkeys(_NAMES[baseline], _PRIOR), chains=3, draws=100)
    return Chains.run(rates, baseline, _NAMES[baseline], settings, seed)


def _candidates(data: TermExperience) -> dict[str, Array]:
    """Our guesses at the hazard's time: years since a younger age, or until an older one."""
    age, first, last = data.cells.start, data.ages[0], data.ages[-1]
    forward = {f"age - {k}": age - k for k in range(max(first - _OFFSETS, 0) + 1, first)}
    return forward | {f"{k} - age": k - age for k in range(last + 1, last + 1 + _OFFSETS)}


def _time_scales(data: TermExperience, baseline: Baseline, sources: Sources) -> dict[str, Array]:
    """The age, and for the paper's own graduation each guess that gives Table 3's statistic."""
    scales, printed = {"age": data.cells.start}, sources.printed["table-3"]["statistic"].iloc[0]
    data = replace(data, constants=PaperConstants.of(sources.name))
    for name, time in ({} if sources.replaced else _candidates(data)).items():
        test = two_sample_test(data.crude, data.hazards(baseline, time)["noncentral_gamma"])
        if abs(test["statistic"] - float(printed)) <= half_unit(printed):
            scales[name] = time
    return scales


def _on_matches(scales: dict[str, Array], data: TermExperience) -> str:
    return (
        "The paper does not say from which age its hazard's time runs. We tried the age and "
        f"{len(_candidates(data))} guesses, of which {len(scales) - 1} give the statistic of "
        "Table 3. So a match shows nothing about the paper's method."
    )


def _comparison(chains: dict[str, Chains]) -> pd.DataFrame:
    rows = {name: own.quoted_dic.to_dict() for name, own in chains.items()}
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


def _on_time(readings: dict[str, Review]) -> list[Part]:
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
        "hazard is to be taken. Numbers elsewhere on this page use the age. Any other time in this "
        "table is a guess of ours that gives the statistic of Table 3. A verdict must hold on all.",
        Tabulation("standard-time", "The non-central gamma graduation on each time scale", table),
    ]


def _on_dic(chains: dict[str, Chains]) -> str:
    exponential, weibull = (row for _, row in _comparison(chains).iterrows())
    meaning = (
        "Its pD is negative, so its DIC is no evidence for it."
        if not weibull["p_d"] >= 0
        else f"The DICs are {weibull['dic']:g} and {exponential['dic']:g}."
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


def _weibull_is_better(chains: dict[str, Chains], sources: Sources, refits: Refits) -> Conclusion:
    dics = (_comparison(chains) if sources.replaced else sources.numbers("table-1"))["dic"]
    scores = {"the Weibull": dics[_WEIBULL], "the exponential": dics[_EXPONENTIAL]}
    own = has_least_criterion(scores, "The DIC" if sources.replaced else "The printed DIC")
    if not all(c.posterior.p_d >= 0 for c in chains.values()):
        rates = "your rates" if sources.replaced else "the 2023 paper's rates"
        own = Verdict(
            UNKNOWN, f"{own.evidence} On {rates} a pD is negative, so they decide nothing."
        )
    claim = "The exponentiated Weibull fits better than the exponentiated exponential."
    return Conclusion(claim, "section 4", own, weibull_is_better(refits.fits))


def _data_notes(data: TermExperience, sources: Sources, positive: int) -> list[str]:
    notes = [
        "The graduation uses the posterior medians on your rates, with the age as time."
        if sources.replaced
        else f"{_NEAREST} The graduation uses the printed estimates. Taking the age as its time is "
        "our choice.",
    ]
    if zeros := len(data.ages) - positive:
        notes.append(f"A rate of 0 has no density, so the chains leave out {zeros} of the ages.")
    return notes
