"""The setting for over-dispersion, which bears on every stage."""

from typing import Any, Literal

from pydantic import field_validator

from frailgrad.settings.base import Settings

Overdispersion = Literal["none", "estimate"] | float


class Dispersion(Settings):
    """How much more the deaths vary than chance alone would make them."""

    overdispersion: Overdispersion = "none"
    """The allowance for variance beyond chance, such as duplicate policies cause: `none`,
    `estimate`, or a known variance ratio of 1 or more. It applies to standard errors, selection,
    smoothing, posteriors, the tests and every interval."""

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
