"""A paper's graduation of the term experience: its own tests, and standard practice beside them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.audit import Audit, Auditing, audit
from frailgrad.audit.audits import Variance
from frailgrad.fitting import fits_table
from frailgrad.papers.curves import curves
from frailgrad.papers.methods import independence_test, two_sample_test
from frailgrad.papers.paper import Conclusion, Part, Tabulation
from frailgrad.papers.rate_tables import as_table
from frailgrad.papers.term_experience import (
    FRAILTY_LABELS,
    INTEREST,
    SUM_ASSURED,
    VARIANCE,
    TermExperience,
)

# A model within this much of the least AIC is as well supported as the best.
_AIC_TIE = 2
_OUTCOMES = {
    "accepted": "accept the paper's graduation",
    "rejected": "reject the paper's graduation",
    "too_thin": "have too few deaths to judge the paper's graduation",
}


def published_tests(data: TermExperience, hazards: pd.DataFrame) -> list[Tabulation]:
    """Tables 2 and 3 of both papers, for these `hazards` by age and frailty."""
    columns = data.crude, hazards["noncentral_gamma"]
    chi_square = pd.DataFrame({"value": independence_test(*columns)}).rename_axis("name")
    ks = pd.DataFrame({"kolmogorov_smirnov": two_sample_test(*columns)}).T.rename_axis("name")
    return [
        Tabulation("table-2", "Table 2. Chi-square test of the graduation", chi_square),
        Tabulation("table-3", "Table 3. Kolmogorov-Smirnov test of the graduation", ks),
    ]


@dataclass(frozen=True, eq=False)
class Review:
    """`hazards` has the paper's graduation by age, in a column for each frailty.

    `reading` qualifies the verdict, where the paper's graduation can be read in several ways.
    """

    data: TermExperience
    hazards: pd.DataFrame
    n_parameters: float
    seed: int
    reading: str = ""

    @property
    def recommended(self) -> pd.Series:
        return self.hazards["noncentral_gamma"]

    @cached_property
    def audited(self) -> Audit:
        return self._audit("poisson", Auditing())

    @property
    def findings(self) -> list[str]:
        own, noise = (row for _, row in self._paper_tests.iloc[[0, 2]].iterrows())
        found = [
            f"The paper's chi-square is {own['chi-square']:,.0f} for its graduation and "
            f"{noise['chi-square']:,.0f} for a column of random numbers: it counts distinct "
            "values, and does not measure fit.",
            self._verdict,
        ]
        if self.data.everyone_dies:
            found.append(
                "Each policy in the data ends in a death, so the rates describe ages at claim. "
                "They do not measure an insured population, and no price should rest on them."
            )
        return found

    @property
    def conclusions(self) -> list[Conclusion]:
        passed = {"accepted": True, "rejected": False}.get(self.audited.verdict.outcome)
        return [
            Conclusion("The non-central gamma graduation fits the deaths.", passed, self._verdict),
            self._fits_best(),
            self._gamma_overestimates(),
            self._gamma_costs_more(),
        ]

    @property
    def practice(self) -> dict[str, list[Part]]:
        return {
            "Testing the graduation": self._testing(),
            "Fitting each model to the deaths and exposure": self._fitting(),
            "What it does to the price": [
                "A graduation that follows the deaths gives values near those of the crude rates."
                + " Because everyone in the sample dies, these compare methods and are not prices."
                * self.data.everyone_dies,
                Tabulation(
                    "standard-prices",
                    f"Term assurance of {SUM_ASSURED:,} for {self.data.term} years, paid at death, "
                    f"at {INTEREST:.0%}",
                    self.prices,
                    dict.fromkeys(self.prices, ".2f"),
                ),
            ],
        }

    @cached_property
    def prices(self) -> pd.DataFrame:
        data = self.data
        bases = {"crude rates": as_table(data.crude.clip(upper=1))}
        for frailty, label in FRAILTY_LABELS.items():
            # The papers hold each hazard for the year.
            bases[f"paper, {label}"] = as_table(-np.expm1(-self.hazards[frailty]))
        for frailty, fit in data.refits.items():
            bases[f"refitted, {FRAILTY_LABELS[frailty]}"] = fit.mortality()
        bases[f"least AIC, {data.best.name}"] = data.best.mortality()
        prices = {name: data.prices(mortality) for name, mortality in bases.items()}
        return pd.DataFrame(prices).T.rename_axis("basis")

    @cached_property
    def chi_squares(self) -> pd.DataFrame:
        """Actual against expected deaths, with no ages grouped."""
        ungrouped = Auditing(least_expected_deaths=0)
        variances: list[Variance] = ["poisson"]
        if self.recommended.max() < 1:
            variances.append("binomial")
        tests = {v: self._audit(v, ungrouped).tests.set_index("test") for v in variances}
        rows = {
            v: test.loc["chi_square", ["statistic", "df", "p_value"]] for v, test in tests.items()
        }
        return pd.DataFrame(rows).T.astype(float).rename_axis("variance")

    def _audit(self, variance: Variance, settings: Auditing) -> Audit:
        """The papers set the hazard against deaths over initial exposure, and so does this."""
        cells = self.data.cells
        expected = cells.initial * self.recommended.to_numpy()
        return audit(cells, expected, self.n_parameters, settings, variance=variance)

    @property
    def _verdict(self) -> str:
        by_age, test = self.audited.by_age, self.chi_squares.loc["poisson"]
        worst = by_age.loc[by_age["deviation"].abs().idxmax()]
        chi_square = (
            f" Chi-square is {test['statistic']:,.1f} on {test['df']:g} degrees of freedom."
        )
        return (
            f"Standard tests {_OUTCOMES[self.audited.verdict.outcome]}{self.reading}."
            + ("" if np.isnan(test["statistic"]) else chi_square)
            + f" The largest gap is at age {worst['age']:g}: {worst['actual']:,.0f} deaths against "
            f"{worst['expected']:,.1f} expected."
        )

    @cached_property
    def _paper_tests(self) -> pd.DataFrame:
        columns = {
            "the paper's graduation": self.recommended,
            "the same, ages reversed": self.recommended[::-1],
            "random numbers": np.random.default_rng(self.seed).random(len(self.recommended)),
        }
        rows = {}
        for name, column in columns.items():
            crossed = independence_test(self.data.crude, column)
            rows[name] = {
                "chi-square": crossed["statistic"],
                "df": crossed["df"],
                "chi-square p": crossed["p_value"],
                "Kolmogorov-Smirnov p": two_sample_test(self.data.crude, column)["p_value"],
            }
        return pd.DataFrame(rows).T.rename_axis("curve")

    def _testing(self) -> list[Part]:
        return [
            "The paper's chi-square cross-tabulates the crude and the graduated column, so it "
            "depends only on how many values are distinct. Its Kolmogorov-Smirnov test takes the "
            "columns as two samples, so it ignores which rate belongs to which age.",
            Tabulation(
                "standard-paper-tests", "The paper's tests on other curves", self._paper_tests
            ),
            "Standard tests compare actual with expected deaths at each age. "
            + self.audited.verdict.headline,
            Tabulation("standard-chi-square", "Chi-square with no ages grouped", self.chi_squares),
            Tabulation(
                "standard-tests",
                "The standard tests of the paper's graduation, with thin ages grouped",
                self.audited.tests,
                {"p_value": ".3g"},
            ),
        ]

    def _fitting(self) -> list[Part]:
        data, verdict = self.data, self.data.audit_of_best.verdict
        best = data.best.mortality()
        rates = {
            "crude": data.crude,
            "paper, non-central gamma": self.recommended,
            f"least AIC, {data.best.name}": pd.Series(best.q(data.cells.start), data.ages),
        }
        reaching = f"alive at {data.ages[0]}"
        refits = {
            FRAILTY_LABELS[frailty]: fit.estimates
            | {"aic": fit.aic, reaching: float(fit.mortality().survival(data.cells.start[0]))}
            for frailty, fit in data.refits.items()
        }
        table = fits_table(data.fits)[["model", "loglik", "aic", "bic", "converged", "note"]]
        table.insert(1, "variance", [fit.estimates.get("variance", np.nan) for fit in data.fits])
        return [
            "The paper adds each frailty to a baseline that was fitted without it, at a variance "
            f"of {VARIANCE} taken from other data. Here each model is fitted whole, by binomial "
            "likelihood, and its variance is estimated.",
            Tabulation(
                "standard-fits",
                "Maximum-likelihood fits to the deaths and exposure",
                table,
                dict.fromkeys(["loglik", "aic", "bic"], ".2f"),
            ),
            Tabulation(
                "standard-refits",
                f"The generalized Weibull refitted under each frailty, at a variance of {VARIANCE}",
                pd.DataFrame(refits).T.rename_axis("frailty"),
            ),
            f"The data say nothing of ages below {data.ages[0]}. Where the share of births "
            f"{reaching} is far below 1, the fit is a curve for the observed ages, and its "
            "parameters mean little. Non-central gamma frailty is 0 for a share exp(-2 / variance) "
            f"of births, {np.exp(-2 / VARIANCE):.1e} here. These never die, so its life table must "
            "be closed at some age.",
            f"The least AIC is that of {data.best.name}, which is audited too. "
            + " ".join([verdict.headline, *verdict.findings[:1]]),
            curves(
                "standard-graduation",
                "The crude rates, the paper's graduation and the fitted model of least AIC.",
                pd.DataFrame(rates),
                "Deaths per life exposed",
                log=True,
                points="crude",
            ),
        ]

    def _fits_best(self) -> Conclusion:
        claim = "Non-central gamma frailty fits better than gamma frailty."
        comparisons = {
            "At the paper's variance": list(self.data.refits.values()),
            "With the variance estimated": [fit for fit in self.data.fits if fit.converged],
        }
        better, evidence = set(), []
        for how, fits in comparisons.items():
            gamma, noncentral = (
                min((fit.aic for fit in fits if fit.frailty == frailty), default=np.nan)
                for frailty in FRAILTY_LABELS
            )
            if np.isnan(gamma - noncentral):
                evidence.append(f"{how}, not both fits converge.")
                continue
            evidence.append(
                f"{how}, the least AIC is {noncentral:,.1f} for non-central gamma and "
                f"{gamma:,.1f} for gamma."
            )
            if abs(gamma - noncentral) >= _AIC_TIE:
                better.add(bool(noncentral < gamma))
        if len(better) != 1:
            evidence.append("The two disagree." if better else f"No gap reaches {_AIC_TIE}.")
        return Conclusion(claim, better.pop() if len(better) == 1 else None, " ".join(evidence))

    def _gamma_overestimates(self) -> Conclusion:
        claim = "Beside non-central gamma, gamma frailty overestimates the hazard at every age."
        refits, ages = self.data.refits, self.data.ages
        if len(refits) < len(FRAILTY_LABELS):
            return Conclusion(claim, None, "Refitted at the paper's variance, not both converge.")
        gamma, noncentral = (refits[f].mortality().hazard(ages.to_numpy()) for f in FRAILTY_LABELS)
        return Conclusion(
            claim,
            bool(np.all(gamma > noncentral)),
            "With the same parameters in both, algebra makes it so on any data: gamma divides the "
            "baseline hazard by 1 + vH, and non-central gamma by that plus (vH/2)². With each "
            f"refitted, gamma is higher at {np.sum(gamma > noncentral)} of {len(ages)} ages.",
        )

    def _gamma_costs_more(self) -> Conclusion:
        claim = "Gamma frailty makes term assurance dearer."
        if len(self.data.refits) < len(FRAILTY_LABELS):
            return Conclusion(claim, None, "Refitted at the paper's variance, not both converge.")
        paper, refitted = (
            self.prices.loc[f"{basis}, gamma"] / self.prices.loc[f"{basis}, non-central gamma"] - 1
            for basis in ("paper", "refitted")
        )
        return Conclusion(
            claim,
            bool(np.all(refitted > 0)),
            f"Gamma changes the value by {paper.min():+.2%} to {paper.max():+.2%} with the paper's "
            f"parameters, and by {refitted.min():+.2%} to {refitted.max():+.2%} once refitted.",
        )
