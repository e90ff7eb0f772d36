"""A paper's graduation of the term experience: its own tests, and standard practice beside them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit import Audit, Auditing, audit
from frailgrad.audit.audits import Variance
from frailgrad.fitting import fits_table
from frailgrad.models import Baseline, Table
from frailgrad.papers.curves import curves, key_figure
from frailgrad.papers.methods import independence_test, two_sample_test
from frailgrad.papers.paper import Part, Plot, Tabulation, heading
from frailgrad.papers.rate_tables import as_table
from frailgrad.papers.term_experience import (
    FRAILTY_LABELS,
    INTEREST,
    SUM_ASSURED,
    VARIANCE,
    TermExperience,
)
from frailgrad.papers.verdicts import FAILS, HOLDS, UNKNOWN, Verdict

_OUTCOMES = {"accepted": HOLDS, "rejected": FAILS, "too_thin": UNKNOWN}
_VERBS = {HOLDS: "accept", FAILS: "reject", UNKNOWN: "have too few deaths to judge"}


def published_tests(data: TermExperience, hazards: pd.DataFrame) -> list[Tabulation]:
    """Tables 2 and 3 of both papers, for these `hazards` by age and frailty."""
    crude, fitted = data.crude, hazards["noncentral_gamma"]
    chi_square = pd.DataFrame({"value": independence_test(crude, fitted)}).rename_axis("name")
    ks = pd.DataFrame({"kolmogorov_smirnov": two_sample_test(crude, fitted)}).T.rename_axis("name")
    return [
        Tabulation("table-2", "Table 2. Chi-square test of the graduation", chi_square),
        Tabulation("table-3", "Table 3. Kolmogorov-Smirnov test of the graduation", ks),
    ]


def p_values(table_2: pd.DataFrame, table_3: pd.DataFrame) -> tuple[float, float]:
    return table_2.loc["p_value", "value"], table_3["p_value"].iloc[0]


@dataclass(frozen=True, eq=False)
class Review:
    """The graduation by the paper's method: a `baseline` taken at each age's `time`.

    `hazards` has it by age, in a column for each frailty. `whose` is `Sources.whose`, and `reading`
    qualifies the verdict where the graduation can be read in several ways.
    """

    data: TermExperience
    baseline: Baseline
    time: Array
    hazards: pd.DataFrame
    n_parameters: float
    seed: int
    whose: str
    reading: str = ""

    @staticmethod
    def outcome_of(audited: Audit) -> str:
        return _OUTCOMES[audited.verdict.outcome]

    @property
    def name(self) -> str:
        return "the paper's graduation" if self.whose == "paper" else "the graduation of your data"

    @property
    def tables(self) -> dict[str, Table]:
        """By frailty. The papers hold each hazard for the year."""
        return {frailty: as_table(-np.expm1(-self.hazards[frailty])) for frailty in FRAILTY_LABELS}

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
            f"The paper's chi-square test gives {own['chi-square']:,.0f} for {self.name} and "
            f"{noise['chi-square']:,.0f} for a column of random numbers: it counts distinct "
            "values, and does not measure fit.",
            self.verdict.evidence,
        ]
        if self.data.everyone_dies:
            found.append(
                "Each policy in the data ends in a death, so the rates describe ages at claim. "
                "They do not measure an insured population, and no price should rest on them."
            )
        return found

    def key_figure(self, actual: str = "actual") -> Plot:
        deaths = {actual: self.data.cells.deaths, f"expected{self.reading}": self._expected}
        caption = f"Actual deaths, and those expected by {self.name}."
        return key_figure(caption, pd.DataFrame(deaths, self.data.ages), "Deaths", points=actual)

    @property
    def practice(self) -> dict[str, list[Part]]:
        on_prices = (
            "A graduation that follows the deaths gives values near those of the crude rates."
        )
        if self.data.everyone_dies:
            on_prices += (
                " Because everyone in the sample dies, these compare methods and are not prices."
            )
        return {
            "Testing the graduation": self._testing(),
            "Fitting each model to the deaths and exposure": self._fitting(),
            "What it does to the price": [
                on_prices,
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
        for frailty, table in self.tables.items():
            bases[f"{self.whose}, {FRAILTY_LABELS[frailty]}"] = table
        for frailty, fit in data.refits.items():
            bases[f"refitted, {FRAILTY_LABELS[frailty]}"] = fit.model
        bases[f"least AIC, {heading(data.best.name)}"] = data.best.model
        prices = pd.DataFrame({name: data.prices(mortality) for name, mortality in bases.items()})
        ages = np.unique(np.linspace(prices.index[0], prices.index[-1], 5)[1:-1].round())
        return prices.loc[ages].rename(index="age {:g}".format).T.rename_axis("basis")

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

    @property
    def _expected(self) -> Array:
        """The papers set the hazard against deaths over initial exposure, and so does this."""
        return self.data.cells.initial * self.recommended.to_numpy()

    def _audit(self, variance: Variance, settings: Auditing) -> Audit:
        cells = self.data.cells
        return audit(cells, self._expected, self.n_parameters, settings, variance=variance)

    @cached_property
    def verdict(self) -> Verdict:
        """That of the standard tests."""
        by_age, test = self.audited.by_age, self.chi_squares.loc["poisson"]
        worst = by_age.loc[by_age["deviation"].abs().idxmax()]
        chi_square = (
            f" Chi-square is {test['statistic']:,.1f} on {test['df']:g} degrees of freedom."
        )
        outcome = self.outcome_of(self.audited)
        return Verdict(
            outcome,
            f"Standard tests {_VERBS[outcome]} {self.name}{self.reading}."
            + ("" if np.isnan(test["statistic"]) else chi_square)
            + f" The largest gap is at age {worst['age']:g}: {worst['actual']:,.0f} deaths against "
            f"{worst['expected']:,.1f} expected.",
        )

    @cached_property
    def _paper_tests(self) -> pd.DataFrame:
        columns = {
            self.name: self.recommended,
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
                f"The standard tests of {self.name}, with thin ages grouped",
                self.audited.tests,
                {"p_value": ".3g"},
            ),
        ]

    def _fitting(self) -> list[Part]:
        data, label = self.data, f"least AIC, {heading(self.data.best.name)}"
        verdict = data.audit_of(data.best).verdict
        rates = {
            "crude": data.crude,
            f"{self.whose}, non-central gamma": self.recommended,
            label: pd.Series(data.best.model.q(data.cells.start), data.ages),
        }
        baselines = {"generalized_weibull", *(fit.baseline for fit in data.refits.values())}
        refits = [
            {"frailty": FRAILTY_LABELS[fit.frailty], "baseline": fit.baseline, **fit.estimates}
            | {"aic": fit.aic, f"alive at {data.ages[0]}": float(fit.model.survival(data.ages[0]))}
            | {"decides": fit in data.refits.values()}
            for fit in data.fits
            if fit.baseline in baselines and fit.frailty in FRAILTY_LABELS and fit.converged
        ]
        table = fits_table(data.fits)[["model", "loglik", "aic", "bic", "converged", "note"]]
        table.insert(1, "variance", [fit.estimates.get("variance", np.nan) for fit in data.fits])
        table["note"] = [
            f"Degenerate: {data.faults[fit.name]}. {fit.note}".strip()
            if fit.name in data.faults
            else fit.note
            for fit in data.fits
        ]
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
            f"The two frailties are compared on one baseline. {data.on_refits}",
            Tabulation(
                "standard-refits",
                "Those refits, and any on the paper's own baseline",
                pd.DataFrame(refits),
                dict.fromkeys(["lam", "b", "alpha"], ".3g"),
            ),
            "Non-central gamma frailty is 0 for a share exp(-2 / variance) of births. These never "
            "die, so its life table must be closed at some age.",
            f"The sound fit of least AIC is {heading(data.best.name)}, which is audited too. "
            + verdict.headline,
            curves(
                "standard-graduation",
                f"The crude rates, the sound fit of least AIC, and {self.name}{self.reading}.",
                pd.DataFrame(rates),
                "Deaths per life exposed",
                log=True,
                points="crude",
            ),
        ]
