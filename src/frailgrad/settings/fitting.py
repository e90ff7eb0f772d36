"""Settings for fitting laws and choosing among them."""

from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from frailgrad.settings.axes import Axes
from frailgrad.settings.base import Settings
from frailgrad.settings.covariates import ValuedLives
from frailgrad.settings.dispersion import Dispersion
from frailgrad.settings.methods import Feature, refusal

Conditioning = Literal["member", "cluster"]
CovariateEffect = Literal["proportional", "accelerated", "additive"]
PROPORTIONAL: CovariateEffect = "proportional"
ACCELERATED: CovariateEffect = "accelerated"
ADDITIVE: CovariateEffect = "additive"
NESTED = "`cluster: [outer, inner]`"
"""How messages name nested frailties."""
NESTED_CONDITIONING = f"{NESTED} cannot go with `cluster_conditioning: cluster`."
NESTED_VARIANCE = f"{NESTED} has two variances, so `frailty_variance` cannot hold one."


class Fitting(Axes, Dispersion):
    """Which models are fitted, by which likelihood, and how one is chosen.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.
    """

    baselines: list[str] = Field(default=["gompertz", "makeham", "weibull"], min_length=1)
    """The baseline laws to fit, or `all`. GM(r, s) is written `gm_1_3`."""

    frailties: list[str] = Field(
        default=["none", "gamma", "inverse_gaussian", "noncentral_gamma"], min_length=1
    )
    """The frailties to fit with each baseline, or `all`."""

    frailty_variance: float | None = Field(default=None, ge=0)
    """Hold the frailty variance at this value instead of estimating it. A frailty with no
    parameter called `variance` (`positive_stable`, `geometric`) is estimated as usual."""

    likelihood: Literal["auto", "lives", "poisson", "binomial"] = "auto"
    """`lives` uses each record's exact ages, `poisson` deaths on central exposure, and `binomial`
    deaths on initial exposure. `auto` takes the one that suits what the file holds."""

    cluster_conditioning: Conditioning = "member"
    """How late entry is treated with `cluster`. `member`: each life had to survive to its own
    entry, as in schemes and employers. `cluster`: a cluster is in the data only if all its members
    survived to enter, as with twins."""

    select: str = "aic"
    """How one of the fitted models is chosen: `aic`, `bic`, or its name."""

    whittaker_henderson: bool = True
    """Also graduate by Whittaker-Henderson. It is ranked, but chosen only if `select` names it."""

    valued_life: ValuedLives = Field(default_factory=dict)
    """The life to be valued, as in `{smoker: yes, bmi: 31}` or by the names in parameters.csv. It
    may be a list of lives, or `all` for every combination of levels in the data. A factor left out
    has its reference level. A number left out is 0, or its mean if 0 lies outside its data."""

    covariate_effect: CovariateEffect = PROPORTIONAL
    """How `covariates` act. `proportional`: they multiply the hazard. `accelerated`: they stretch
    the lifetime. `additive`: they add to the hazard. The last two need a law to be selected, so
    with them `select` is `aic` by default."""

    @model_validator(mode="after")
    def _the_effect_reaches_the_values(self) -> Self:
        if self.covariate_effect == PROPORTIONAL:
            return self
        if self.modelled:
            raise ValueError(
                f"`covariate_effect: {self.covariate_effect}` cannot go with {self.modelled[0]}. "
                "Leave one of them out."
            )
        if reason := refusal(self.select, Feature.COVARIATE_EFFECT, self.covariate_effect):
            raise ValueError(reason)
        return self


class JointLives(Settings):
    """What is fitted and valued when the records are couples. Other studies ignore it.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.
    """

    couple_ages: list[tuple[NonNegativeFloat, NonNegativeFloat]] | None = Field(
        default=None, min_length=1
    )
    """The exact ages of the couples to value, such as `[[62, 65], [70, 70]]`, with the two lives in
    the order of parameters.csv. By default, round ages across the data at its median age gap."""

    couple_benefit: float = Field(default=1.0, gt=0)
    """The yearly annuity, or the sum assured, for which net single premiums are stated."""

    two_stage: bool = True
    """Also fit each baseline to the two lives apart, and join them by the positive stable copula
    whose index is 1 - Kendall's tau. It is never ranked, and is chosen only if `select` names it,
    as in `gompertz_two_stage`."""

    @field_validator("couple_ages", mode="before")
    @classmethod
    def _read_pairs(cls, given: Any) -> Any:
        listed = isinstance(given, list | tuple)
        if given is None or (listed and not given):
            return given
        pairs = given if listed and isinstance(given[0], list | tuple) else [given]
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise ValueError("give two ages for each couple, as in [[62, 65], [70, 70]].")
        return pairs


class Credibility(Settings):
    """How the experience is weighed against the study's `table`."""

    lean_on_table: bool = True
    """Whether the table is among the shapes that `select: auto` averages. If not, it is only
    audited, and the graduation owes it nothing."""

    credibility_tolerance: float = Field(default=0.05, gt=0, lt=1)
    """Limited fluctuation: the relative error in A/E that full credibility allows."""

    credibility_probability: float = Field(default=0.9, gt=0, lt=1)
    """Limited fluctuation: the chance that A/E lies within that error."""

    credibility_spread: float = Field(default=0.2, gt=0)
    """Buhlmann: the standard deviation of the true A/E among portfolios like this one. That among
    the study's own groups is estimated."""
