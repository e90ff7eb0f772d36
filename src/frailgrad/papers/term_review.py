"""A paper's graduation of the term experience: its own tests, and standard practice beside them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit import Audit, Auditing, audit
from frailgrad.audit.audits import Variance
from frailgrad.models import Baseline, Mortality, Table
from frailgrad.papers.curves import curves
from frailgrad.papers.methods import independence_test, two_sample_test
from frailgrad.papers.paper import Part, Plot, Tabulation, model_words
from frailgrad.papers.rate_tables import as_table
from frailgrad.papers.term_experience import FRAILTY_LABELS, TermExperience
from frailgrad.papers.term_refits import Refits
from frailgrad.papers.verdicts import FAILS, HOLDS, UNKNOWN, Verdict
from frailgrad.study.records import ACCEPTED, REJECTED, TOO_THIN

OUTCOMES = {ACCEPTED: HOLDS, REJECTED: FAILS, TOO_THIN: UNKNOWN}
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

    refits: Refits
    baseline: Baseline
    time: Array
    hazards: pd.DataFrame
    n_parameters: float
    seed: int
    whose: str
    reading: str = ""

    @property
    def data(self) -> TermExperience:
        return self.refits.data

    @property
    def name(self) -> str:
        return "the paper's own curve" if self.whose == "paper" else f"the curve {self.whose}"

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
        return [*found, *self._on_all_lives(), *self.refits.on_best()]

    def _on_all_lives(self) -> list[str]:
        """What the curve expects of the lives whom the paper's count leaves out."""
        if self.data.only_deaths or not self.data.caution:
            return []
        cells = self.refits.cells
        exposure = pd.Series(cells.initial, cells.age.astype(int)).reindex(self.data.ages)
        return [
            f"On the exposure of all the lives, {self.name} expects "
            f"{(exposure * self.recommended).sum():,.0f} deaths, and there were "
            f"{self.data.policies:,.0f}."
        ]

    @property
    def practice(self) -> dict[str, list[Part]]:
        return {
            "Counting the exposure": [self.data.counting, self.refits.exposure()],
            "Testing the graduation": self._testing(),
            "Fitting each model whole": [*self.refits.parts(), self._figure()],
            "What it does to the price": [self._prices()],
        }

    def _prices(self) -> Tabulation:
        """Each row that rests on deaths without their survivors says so itself."""
        data, refits = self.data, self.refits
        own: dict[str, Mortality] = {"crude rates": as_table(data.crude.clip(upper=1))}
        own |= {f"{self.whose}, {FRAILTY_LABELS[f]}": table for f, table in self.tables.items()}
        rows = {name: (data.prices(rates), _on_price(data.caution)) for name, rates in own.items()}
        for fit in refits.shown:
            row = data.prices(fit.model), _on_price(refits.caution)
            if not fit.has_level:
                row = row[0] * np.nan, "None: the deaths alone do not show the level."
            elif refits.audited(fit).outcome == REJECTED:
                row = row[0], f"{row[1]} Standard tests reject this fit.".strip()
            rows[f"refit, {model_words(fit)}"] = row
        ages = data.priced_ages
        table = pd.DataFrame([values for values, _ in rows.values()], list(rows), ages)
        table = table[np.unique(np.linspace(ages[0], ages[-1], 5)[1:-1].round().astype(int))]
        table = table.add_prefix("age ").rename_axis(index="basis", columns=None)
        caption = (
            f"Term assurance of {data.constants.benefit:,.10g} for {data.term} years, paid at "
            f"death, at {data.constants.rate}"
        )
        notes = [note for _, note in rows.values()]
        return Tabulation(
            "standard-prices", caption, table.assign(note=notes), dict.fromkeys(table, ",.2f")
        )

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
        outcome = OUTCOMES[self.audited.outcome]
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
            "Standard tests compare actual with expected deaths at each age, here on the exposure "
            "of the paper's method. " + self.audited.verdict.headline,
            Tabulation("standard-chi-square", "Chi-square with no ages grouped", self.chi_squares),
            Tabulation(
                "standard-tests",
                f"The standard tests of {self.name}, with thin ages grouped",
                self.audited.tests,
                {"p_value": ".3g"},
            ),
        ]

    def _figure(self) -> Plot:
        refits, cells, own = self.refits, self.refits.cells, f"{self.whose}, non-central gamma"
        expected = {
            f"refit, {model_words(x)}": refits.sample.expected(x.model) for x in refits.shown
        }
        deaths = pd.DataFrame({"actual": cells.deaths, **expected}, cells.age.astype(int))
        if refits.is_truncated:
            deaths.insert(1, own, pd.Series(self._expected, self.data.ages))
            caption = f"Actual deaths, and those expected by {self.name}{self.reading} and refits."
            return curves("standard-graduation", caption, deaths, "Deaths", points="actual")
        rates = deaths.div(cells.exposure, axis=0).rename(columns={"actual": "crude"})
        rates.insert(1, own, self.recommended)
        caption = f"The crude rates, {self.name}{self.reading}, and the refits."
        quantity = f"Deaths over {cells.basis} exposure"
        return curves("standard-graduation", caption, rates, quantity, log=True, points="crude")


def _on_price(caution: str) -> str:
    return "No price should rest on a list of deaths." if caution else ""
