"""Settings for handing the rates to a modelling system."""

from typing import Literal

from pydantic import Field

from frailgrad.settings.base import Settings

EXPORTS = "export"
"""The folder of the exported files, within the results."""
MOST_DECIMALS = 15


class Export(Settings):
    """The life table's rates as a modelling system takes them, in the folder `export/`."""

    decimals: int = Field(default=6, ge=1, le=MOST_DECIMALS)
    """The decimal places of q. If they would round a rate to 0, the run stops."""

    age_basis: Literal["exact", "last", "nearest", "next"] = "exact"
    """By exact age, or by age last, nearest or next birthday."""

    rate_interval: Literal["life_year", "policy_year"] | None = None
    """Whether a year of age starts when the age changes, or at a policy anniversary, which is on
    average half a year later. By default, `policy_year` with select rates, and else `life_year`."""
