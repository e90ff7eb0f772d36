"""The couples to which the 2022 paper's estimation and tests are applied."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.audit import Auditing, audit, audit_mortality
from frailgrad.audit.couples import couple_survival_table, kendalls_tau_table, quantile_table
from frailgrad.errors import InputError
from frailgrad.experience import Couples, Experience
from frailgrad.fitting import Fit, fit, fits_table
from frailgrad.fitting.bayes import Posterior, sample_posterior
from frailgrad.fitting.couples import fit_couples
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.joint import LIVES, JointModel
from frailgrad.papers.methods import independence_test, quoted, two_sample_test
from frailgrad.papers.paper import Plot, Tabulation
from frailgrad.report.couple_figures import couple_survival_figure, quantile_figure
from frailgrad.report.posterior_figures import bgr_figure, trace_figure
from frailgrad.samples.kinds import sample_of
from frailgrad.settings.bayes import Bayes
from frailgrad.settings.fitting import Fitting, JointLives
from frailgrad.study.records import REJECTED

INPUT = "couples"
CHOSEN = "generalized_exponential"
NAMES = {
    CHOSEN: {"b": "rho", "lam": "varpi"},
    "weighted_exponential": {"a": "a", "lam": "l"},
    "weighted_weibull": {"a": "a", "b": "b", "lam": "l"},
}
"""The paper's baselines, and its names for their parameters."""

PRIOR = "gamma(0.001, 0.001)"
_LEAST_DEATHS = 10
_FOR_TWO_LIVES = Auditing(significance=0.025)


@dataclass(frozen=True, eq=False)
class Sample:
    """Couples as read from a file. Each table and figure says so if they are simulated."""

    experience: Experience
    couples: Couples
    seed: int
    other_baselines: tuple[str, ...] = ()
    """Those that are fitted to both lives at once, besides the chosen one."""

    @classmethod
    def of(cls, experience: Experience, seed: int, other_baselines: tuple[str, ...] = ()) -> Sample:
        couples, name = experience.couples(), experience.summary["files"][0]["name"]
        if couples is None:
            raise InputError(
                f"{name} holds no couples. `{INPUT}` needs two rows for each, sharing a "
                "`couple_id`, or one row with headers that end in _male and _female, or _1 and _2."
            )
        if min(couples.first.died.sum(), couples.second.died.sum()) < _LEAST_DEATHS:
            raise InputError(
                f"{name} needs {_LEAST_DEATHS} or more deaths of each partner (`{INPUT}`)."
            )
        return cls(experience, couples, seed, other_baselines)

    @cached_property
    def maxima(self) -> dict[tuple[str, int], Fit]:
        """Each baseline fitted to each life alone."""
        both = self.couples.first, self.couples.second
        return {(name, life): fit(both[life], name) for name, life in product(NAMES, LIVES)}

    @cached_property
    def posteriors(self) -> dict[tuple[str, int], Posterior]:
        both, posteriors = (self.couples.first, self.couples.second), {}
        for (name, life), maximum in self.maxima.items():
            steps = 60 if name == CHOSEN else 40
            priors = dict.fromkeys(NAMES[name], PRIOR)
            settings = Bayes(priors=priors, chains=2, burn_in=steps, draws=steps)
            posteriors[name, life] = sample_posterior(both[life], maximum, settings, self.seed)
        return posteriors

    @cached_property
    def fits(self) -> list[Fit]:
        """Each baseline by full likelihood, and last the chosen one in the paper's two stages."""
        frailties = ["none", "gamma", "positive_stable"]
        others = (
            Fitting(baselines=list(self.other_baselines), frailties=frailties)
            if self.other_baselines
            else None
        )
        fits = (
            fit_couples(self.couples, others, joint=JointLives(two_stage=False)) if others else []
        )
        return fits + fit_couples(self.couples, Fitting(baselines=[CHOSEN], frailties=frailties))

    @cached_property
    def model(self) -> JointModel:
        """The paper's estimate: posterior means for the margins, and the index from tau."""
        first, second = (self.posteriors[CHOSEN, life].at_mean.baseline for life in LIVES)
        return replace(self.fits[-1].mortality(), first=first, second=second)

    @cached_property
    def survival(self) -> pd.DataFrame:
        independent = replace(self.model, frailty=NoFrailty())
        return couple_survival_table(independent, self.couples)

    @cached_property
    def taus(self) -> pd.DataFrame:
        return kendalls_tau_table({f.name: f.model for f in self.fits if f.converged}, self.couples)

    @cached_property
    def table_1(self) -> pd.DataFrame:
        rows = {}
        for (name, life), posterior in self.posteriors.items():
            means, count = posterior.at_mean.values(), len(NAMES[name])
            criteria = {
                "aic": posterior.dhat + 2 * count,
                "dic": posterior.dic,
                "bic": posterior.dhat + count * np.log(len(self.couples.first.exit)),
                "p_d": posterior.p_d,
            }
            rows[f"{name}_{self.couples.labels[life]}"] = {
                **{theirs: means[ours] for ours, theirs in NAMES[name].items()},
                **{key: quoted(value, posterior.dic_mcse) for key, value in criteria.items()},
                "dic_mcse": float(f"{posterior.dic_mcse:.1g}"),
                "least_aic": self.maxima[name, life].aic,
            }
        columns = ["rho", "varpi", "a", "b", "l", *criteria, "least_aic", "dic_mcse"]
        return pd.DataFrame(rows).T[columns].rename_axis("baseline")

    @cached_property
    def table_2(self) -> pd.DataFrame:
        """The paper's tests of Kaplan-Meier against the fitted curve, where the former steps."""
        columns = {}
        for label, curve in self.survival.groupby("life", sort=False):
            steps = curve[curve["survival"].diff() < 0]
            observed, fitted = steps["survival"], steps["fitted"]
            distance = two_sample_test(observed, fitted)
            columns[label] = chi_square_rows(observed, fitted) | {
                "kolmogorov_smirnov": distance["statistic"],
                "kolmogorov_smirnov_p_value": distance["p_value"],
            }
        return pd.DataFrame(columns).rename_axis("name")

    @property
    def text(self) -> pd.DataFrame:
        both = self.couples.first, self.couples.second
        terms = np.concatenate([lives.exit[lives.died] for lives in both])
        values = {
            "couples": len(self.couples.first.exit),
            "shortest_term": terms.min(),
            "longest_term": terms.max(),
            "kendalls_tau": self.fits[-1].mortality().kendalls_tau(),
            "alpha": self.fits[-1].estimates["index"],
        }
        return pd.DataFrame({"value": values})

    @cached_property
    def standard_tests(self) -> pd.DataFrame:
        """Actual against expected deaths by age, for each baseline at its maximum."""
        rows = []
        for (name, life), maximum in self.maxima.items():
            label = self.couples.labels[life]
            cells = self.experience.cells({str(self.experience.member): label})
            audited = audit_mortality(cells, maximum.model, maximum.n_parameters, _FOR_TWO_LIVES)
            test = audited.tests.set_index("test").loc["chi_square", ["statistic", "df", "p_value"]]
            rows.append({"baseline": name, "life": label, **test, "verdict": audited.outcome})
        return pd.DataFrame(rows)

    def rejects(self, fit: Fit) -> list[str]:
        """The lives, by label, whose deaths by age the standard tests reject under a joint fit."""
        rejected = []
        for label, lives in zip(
            self.couples.labels, sample_of(self.couples).populations, strict=True
        ):
            count = lives.parameters_by_age(fit.model, fit.n_parameters, fit.fixed)
            if (
                audit(lives.cells, lives.expected(fit.model), count, _FOR_TWO_LIVES).outcome
                == REJECTED
            ):
                rejected.append(label)
        return rejected

    def joint_fits(self) -> pd.DataFrame:
        table = fits_table(self.fits).merge(self.taus, on="model", how="left")
        table[["loglik", "aic"]] = table[["loglik", "aic"]].where(table["converged"], axis=0)
        return table[["model", "loglik", "aic", "from_birth", "expected", "observed", "note"]]

    def figures(self) -> list[Plot]:
        """Figures 1 to 3."""

        def chains(table: Callable[[Posterior], pd.DataFrame]) -> pd.DataFrame:
            tables = [table(self.posteriors[CHOSEN, life]) for life in LIVES]
            return pd.concat(
                rows.assign(parameter=rows["parameter"].map(NAMES[CHOSEN]) + f", {label}")
                for rows, label in zip(tables, self.couples.labels, strict=True)
            )

        figures = {
            "1-bgr": ("Brooks-Gelman-Rubin plots", bgr_figure, chains(Posterior.bgr_table)),
            "1-trace": ("Traces of the two chains", trace_figure, chains(Posterior.trace_table)),
            "2": ("Q-Q plots", quantile_figure, quantile_table(self.survival)),
            "3": ("Kaplan-Meier against fitted", couple_survival_figure, self.survival),
        }
        return [
            Plot(
                f"figure-{number}",
                f"Figure {number[0]}. {caption}, for the generalized exponential{self.aside}.",
                partial(draw, table),
            )
            for number, (caption, draw, table) in figures.items()
        ]

    def tabulated(self, name: str, caption: str, frame: pd.DataFrame, **look: Any) -> Tabulation:
        labelled = frame.assign(origin=self._origin) if self._origin else frame
        return Tabulation(name, caption + self.aside, labelled, **look)

    @property
    def _origin(self) -> str | None:
        origin: str | None = self.experience.summary["origin"]
        return origin

    @property
    def aside(self) -> str:
        return f" ({self._origin} couples)" if self._origin else ""


def chi_square_rows(first: Any, second: Any) -> dict[str, float]:
    """The first three rows of Table 2."""
    test = independence_test(first, second)
    return {
        "chi_square": test["statistic"],
        "df": test["df"],
        "chi_square_p_value": test["p_value"],
    }
