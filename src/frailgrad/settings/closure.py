"""Settings for how the life table continues beyond the data."""

from typing import Literal

from pydantic import Field

from frailgrad.settings.base import Settings


class Closing(Settings):
    """The rates at the oldest ages."""

    closure: Literal["auto", "law", "logistic", "table"] = "auto"
    """`law` continues the graduation itself, `logistic` bends it towards a force of 1, and `table`
    blends it into the study's `table`. `auto` is `law`, except that under `select: auto` the
    logistic closure replaces rates at 100 to 110 that are too low for human lives."""

    closure_age: int | None = Field(default=None, ge=1, le=200)
    """The first age that a closure replaces. By default, the age from which the data hold fewer
    than 100 deaths and fewer than 1% of all."""
