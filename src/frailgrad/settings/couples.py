"""Settings for a study of couples."""

from typing import Any

from pydantic import Field, NonNegativeFloat, field_validator

from frailgrad.settings.base import Settings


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
