"""Settings for what is modelled besides age: calendar time, policy duration and amounts."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from frailgrad.errors import InputError
from frailgrad.settings.base import Settings, is_true
from frailgrad.settings.intake import FIRST_YEAR, LAST_YEAR

AMOUNTS = "amounts"


class Axes(Settings):
    """How mortality may depend on time and duration, and what a death counts for."""

    trend: bool = False
    """Add a term to ln mu that is linear in calendar time. Its parameter, `trend`, is the change
    in a year. Whittaker-Henderson then smooths by age and year."""

    trend_by_age: bool = False
    """Fit a `trend` that itself changes with age, in a straight line."""

    shock_years: list[Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]] = Field(
        default_factory=list
    )
    """Calendar years, such as those of an epidemic, that each get a level of their own. That level
    stays out of the trend, the valued rates, credibility, a fitted multiple and the audit."""

    select_period: int = Field(default=0, ge=0, le=50)
    """Fit select effects for this many policy years, after which the rates are ultimate."""

    weight: Literal["lives", "amounts"] = "lives"
    """Graduate and audit by the number of deaths, or by their amounts."""

    @model_validator(mode="before")
    @classmethod
    def _by_age_is_a_trend(cls, given: Any) -> Any:
        varies = isinstance(given, dict) and is_true(given.get("trend_by_age"))
        return {**given, "trend": True} if varies else given

    @field_validator("shock_years")
    @classmethod
    def _in_order(cls, years: list[int]) -> list[int]:
        return sorted(set(years))

    @property
    def modelled(self) -> list[str]:
        """The settings that differ from a table by age and lives alone, as messages quote them."""
        settings = {
            "`trend`": self.trend,
            "`shock_years`": self.shock_years,
            "`select_period`": self.select_period,
            "`weight: amounts`": self.by_amounts,
        }
        return [name for name, used in settings.items() if used]

    def require_independent_lives(self) -> None:
        """Refuse these settings for couples or clusters."""
        if self.modelled:
            raise InputError(
                f"{self.modelled[0]} is for independent lives, not couples or clusters."
            )

    @property
    def by_year(self) -> bool:
        """Whether any effect of calendar time is fitted."""
        return self.trend or bool(self.shock_years)

    @property
    def by_amounts(self) -> bool:
        return self.weight == AMOUNTS
