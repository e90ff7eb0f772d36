"""Settings for testing a graduation against the experience."""

from typing import Any, Literal

from pydantic import Field, field_validator

from frailgrad.settings.base import Settings


class Auditing(Settings):
    """How strictly a graduation is tested, and how the results are laid out."""

    significance: float = Field(default=0.05, gt=0, lt=0.5)
    """The chance of failing a true graduation, for each test and for the verdict as a whole."""

    least_expected_deaths: float = Field(default=5.0, ge=0)
    """Neighbouring ages are tested together until they expect this many deaths. 0: never."""

    overdispersion: Literal["none", "estimate"] | float = "none"
    """What the tests allow for variance beyond chance, such as duplicate policies cause: `none`,
    `estimate`, or a known variance ratio of 1 or more."""

    age_band_width: int = Field(default=10, ge=1)
    """The width in years of the age bands for actual over expected deaths."""

    small_misfit: float = Field(default=0.03, ge=0, lt=1)
    """A rejection is called small if actual deaths are typically within this share of expected."""

    @field_validator("overdispersion", mode="before")
    @classmethod
    def _read_overdispersion(cls, given: Any) -> Any:
        text = str(given).strip().lower()
        if text in ("none", "estimate"):
            return text
        try:
            if 1 <= float(text) < float("inf"):
                return float(text)
        except ValueError:
            pass
        raise ValueError(f"write none, estimate, or a variance ratio of 1 or more, not '{given}'.")
