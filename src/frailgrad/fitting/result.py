"""The record of one fitted model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.fitting.draws import (
    draw_parameters,
    draw_rates,
    draw_surfaces,
    family_errors,
    moved_curves,
    normal_errors,
)
from frailgrad.fitting.storage import decode, encode
from frailgrad.intervals import Z95
from frailgrad.models.curve import Curve, CurveWithEffects
from frailgrad.models.model import Model, with_covariates
from frailgrad.models.recurrent import RecurrentModel
from frailgrad.models.table import Table
from frailgrad.models.terms import TREND_BY_AGE
from frailgrad.models.timing import Surface
from frailgrad.printing import Printed
from frailgrad.samples.base import Outline, Sample, fitted_timing
from frailgrad.settings.axes import AMOUNTS, Axes
from frailgrad.settings.methods import Method, method_named

NO_LEVEL = "nothing"


@dataclass(frozen=True)
class Parameter:
    """An estimate with its standard error and 95% interval, which are NaN where there are none."""

    name: str
    estimate: float
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    fixed: bool = False

    @classmethod
    def normal(cls, name: str, estimate: float, se: float) -> Parameter:
        """With the interval of a normal error."""
        return cls(name, estimate, se, estimate - Z95 * se, estimate + Z95 * se)


@dataclass(frozen=True)
class FrailtyTest:
    """The likelihood-ratio test of no frailty, and a 95% profile interval for `parameter`."""

    parameter: str
    statistic: float
    p_value: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FamilyTies:
    """What ties one group's fit to the others that were graduated with it.

    `common_error` times standard normal amounts, which are the same for every group, is the part
    of its error that they share. `cells` and `curve` are the whole family's. The `heavier` groups
    are its neighbours in the `order`. Without that it would lie `strain` standard errors above the
    heavier group that it is `strained_by`.
    """

    place: int
    common_error: Array
    cells: Cells
    curve: Curve
    heavier: tuple[Mapping[str, str], ...]
    strain: float
    strained_by: Mapping[str, str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """One model fitted to one sample.

    Args:
        name: The model's name, such as `gompertz_gamma`.
        baseline: The name of its baseline, if it is a law.
        frailty: The name of its frailty.
        likelihood: The likelihood that was maximised.
        observations: The sample size that the BIC uses.
        converged: Whether the search ended at an isolated maximum, on a boundary or not. A fit that
            did not converge keeps the point that it reached, if any, but has no standard errors.
        identified: False if it failed because the likelihood is flat in some direction.
        note: Why it failed, or a caution.
        loglik: The log-likelihood.
        n_parameters: The number of estimated parameters, or the effective degrees of freedom.
        parameters: Each estimate with its standard error and 95% limits.
        frailty_test: The likelihood-ratio test of no frailty.
        model: The fitted law, curve or table. Use `mortality` to get it safely.
        covariance: For a law, that of its parameters in the coordinates of the search. For a table,
            that of its log forces.
        outline: The summary of the data from which those coordinates are built. A table has none.
        dispersion: The variance ratio that the standard errors, the intervals, the test of frailty,
            `qaic` and `qbic` allow for. `loglik`, `aic` and `bic` are not divided by it.
        weight: `lives` or `amounts`.
        inner_frailty_test: With nested frailties, the test of the inner one.
        common_variance: For a blend by credibility, the share of its variance that it has in common
            with the study's other groups.
        family: For a group that was graduated together with others, what it shares with them.
        level_from: For a fit to deaths alone in a study, what its level rests on: the `deaths`, a
            `table`, or `nothing`, in which case only its shape by age means anything.
    """

    name: str
    baseline: str = ""
    frailty: str = ""
    likelihood: str
    observations: int
    converged: bool
    identified: bool = True
    note: str = ""
    loglik: float = math.nan
    n_parameters: float = math.nan
    parameters: tuple[Parameter, ...] = ()
    frailty_test: FrailtyTest | None = None
    model: Any = None
    covariance: Array | None = None
    outline: Outline | None = None
    dispersion: float = 1.0
    weight: str = "lives"
    inner_frailty_test: FrailtyTest | None = None
    common_variance: float = 0.0
    family: FamilyTies | None = None
    level_from: str = ""

    @classmethod
    def unfitted(cls, name: str, sample: Sample) -> Fit:
        """The record of a fit to `sample`, before anything is known of it."""
        return cls(
            name=name,
            likelihood=sample.kind,
            observations=sample.observations,
            converged=False,
            dispersion=sample.dispersion,
            weight=AMOUNTS if sample.populations[0].unit else "lives",
        )

    @property
    def axes(self) -> Axes:
        """The settings for time, duration and amounts with which its model was fitted."""
        timing = fitted_timing(self.model)
        return Axes.model_validate(
            {
                "trend": bool(timing and timing.year),
                "trend_by_age": TREND_BY_AGE.name in getattr(timing, "coefficients", ()),
                "shock_years": getattr(timing, "shock_years", []),
                "select_period": timing.select_period if timing else 0,
                "weight": self.weight,
            }
        )

    @property
    def method(self) -> Method:
        return method_named(self.name)

    @property
    def is_law(self) -> bool:
        """Whether it is a law fitted by maximum likelihood, among which AIC and BIC choose."""
        return self.method.is_law

    @property
    def has_level(self) -> bool:
        """If not, it gives no price."""
        return self.level_from != NO_LEVEL

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion. Lower is better."""
        return math.log(self.observations) * self.n_parameters - 2 * self.loglik

    @property
    def qaic(self) -> float:
        """The AIC of the quasi-likelihood, which is the AIC itself with no over-dispersion."""
        return 2 * self.n_parameters - 2 * self.loglik / self.dispersion

    @property
    def qbic(self) -> float:
        """The BIC of the quasi-likelihood."""
        return math.log(self.observations) * self.n_parameters - 2 * self.loglik / self.dispersion

    @property
    def fixed(self) -> list[str]:
        """The parameters that were held, and not estimated."""
        return [p.name for p in self.parameters if p.fixed]

    @property
    def frailty_tests(self) -> list[FrailtyTest]:
        """Its test for frailty, if any. Nested frailties have one for each level."""
        return [test for test in (self.frailty_test, self.inner_frailty_test) if test]

    @property
    def estimates(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return {p.name: p.estimate for p in self.parameters}

    @property
    def means_far_from_zero(self) -> dict[str, float]:
        # The reference life has each covariate at 0, which for these may lie far from the data.
        means = self.outline.means if self.outline else getattr(self.model, "means", {})
        return {name: mean for name, mean in means.items() if abs(mean) > 1}

    def parameter(self, name: str) -> Parameter:
        """One parameter's estimate, standard error and 95% limits."""
        return {p.name: p for p in self.parameters}[name]

    def mortality(self, covariates: Mapping[str, float] | None = None) -> Any:
        """The fitted mortality: of the reference life, or of a life with these `covariates`."""
        if not self.converged:
            raise InputError(f"{self.name} did not converge, so it has no mortality. {self.note}")
        if isinstance(self.model, RecurrentModel):
            raise InputError(f"{self.name} has no single mortality. Read its `estimates`.")
        if covariates and not isinstance(self.model, Model | CurveWithEffects):
            raise InputError(f"{self.name} has no covariates, so none can be given.")
        return with_covariates(self.model, covariates)

    def draws(self, n: int, seed: int, covariates: Mapping[str, float] | None = None) -> Any:
        """`mortality` with `n` draws from the estimates' distribution, as (n, 1) parameters.

        A parameter that is fixed or on its boundary keeps its value in every draw.
        """
        fitted = self.mortality(covariates)
        if isinstance(fitted, Table) and isinstance(fitted.timing, Surface):
            return draw_surfaces(fitted.timing, n, seed)
        if self.covariance is None:
            raise InputError(f"{self.name} has no covariance, so it has no draws.")
        if isinstance(fitted, Table):
            return draw_rates(fitted, self.covariance, n, seed)
        if self.family:
            common, place = self.family.common_error, self.family.place
            return moved_curves(fitted, family_errors(self.covariance, common, place, n, seed))
        if isinstance(fitted, Curve | CurveWithEffects):
            return moved_curves(fitted, normal_errors(self.covariance, n, seed))
        assert self.outline is not None
        held = held_in(self)
        typical = with_covariates(self.model, self.outline.means)
        values = draw_parameters(typical, self.outline, held, self.covariance, n, seed)
        return fitted.with_values(values)

    def summary(self) -> str:
        """Its likelihood, its estimates with their intervals, and its test of frailty, as text."""
        return Printed(repr(self))

    def plot(
        self, data: Any = None, *, ages: tuple[float, float] | None = None, ax: Any = None
    ) -> Any:
        """A Matplotlib figure of the force of mortality with its 95% limits. Give the `Cells`,
        `Strata`, `Lives`, `Couples` or `Experience` as `data` to add their crude rates, the first
        and last of the `ages` to draw, or existing axes as `ax`.
        """
        # By name: an import would put the figures' code and libraries in the stamp of every fit.
        return resolve_name("frailgrad.report.fit_figure:fit_figure")(self, data, ages, ax)

    def failed(self, note: str) -> Fit:
        """This fit marked as not converged, and stripped of its standard errors."""
        bare = tuple(Parameter(p.name, p.estimate, fixed=p.fixed) for p in self.parameters)
        return replace(self, converged=False, note=note, parameters=bare, covariance=None)

    def to_json(self) -> dict[str, Any]:
        """Plain data for `files.write_json`, from which `from_json` rebuilds this fit exactly."""
        return dict(encode(self))

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Fit:
        """The fit that `to_json` stored."""
        fit: Fit = decode(content, [cls, Parameter, FrailtyTest, Outline, FamilyTies, Cells])
        return fit

    def __repr__(self) -> str:
        state = ", by amounts" if self.weight == AMOUNTS else ""
        if not self.converged:
            state += ", NOT CONVERGED"
        lines = [f"{self.name}: {self.likelihood} likelihood, n = {self.observations:,}{state}"]
        if math.isfinite(self.loglik):
            lines.append(
                f"log-likelihood {self.loglik:.3f}, {self.n_parameters:.3g} parameters, "
                f"AIC {self.aic:.3f}, BIC {self.bic:.3f}"
            )
        if self.dispersion > 1:
            lines.append(
                f"variance ratio {self.dispersion:.3g}, QAIC {self.qaic:.3f}, QBIC {self.qbic:.3f}"
            )
        width = max((len(p.name) for p in self.parameters), default=0)
        if self.parameters:
            lines.append(f"  {'':{width}} {'estimate':>12} {'se':>10}  95% interval")
        for p in self.parameters:
            spread = f"{p.se:10.4g}  {p.lower:.5g} to {p.upper:.5g}"
            if math.isnan(p.se):
                spread = f"{'fixed' if p.fixed else '-':>10}"
            lines.append(f"  {p.name:{width}} {p.estimate:12.6g} {spread}")
        for test in self.frailty_tests:
            absent = f"{test.parameter} = 0" if self.inner_frailty_test else "No frailty"
            lines.append(f"{absent}: likelihood ratio {test.statistic:.3f}, p = {test.p_value:.3g}")
        return "\n".join([*lines, self.note]).rstrip()


def held_in(fit: Fit) -> list[str]:
    """The parameters that have no standard error, and so no row in the covariance."""
    return [p.name for p in fit.parameters if math.isnan(p.se)]
