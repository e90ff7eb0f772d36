"""Settings of the Bayesian analysis."""

import math
import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from frailgrad.errors import InputError
from frailgrad.settings.base import Settings, suggestion

PRIOR_ARGUMENTS = {
    "beta": ("a", "b"),
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "lognormal": ("meanlog", "sdlog"),
    "normal": ("mean", "sd"),
    "uniform": ("lower", "upper"),
}
_SIGNED = {"mean", "meanlog", "lower", "upper"}


class Prior(NamedTuple):
    """A prior distribution, written as `gamma(0.001, 0.001)`."""

    family: str
    arguments: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> "Prior":
        written = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
        if not written:
            raise InputError(f"'{text}' is not a prior. Write one as gamma(2, 0.5), in quotes.")
        family = written[1].lower()
        if family not in PRIOR_ARGUMENTS:
            hint = suggestion(family, list(PRIOR_ARGUMENTS))
            raise InputError(f"unknown prior '{family}'. {hint}")
        names = PRIOR_ARGUMENTS[family]
        try:
            arguments = dict(zip(names, map(float, written[2].split(",")), strict=True))
        except ValueError:
            raise InputError(f"'{text}' must be {family}({', '.join(names)}) in numbers.") from None
        for name, value in arguments.items():
            if not math.isfinite(value) or (value <= 0 and name not in _SIGNED):
                needed = "finite" if name in _SIGNED else "positive and finite"
                raise InputError(f"in '{text}', {name} must be {needed}.")
        if arguments.get("lower", -math.inf) >= arguments.get("upper", math.inf):
            raise InputError(f"in '{text}', lower must be below upper.")
        return cls(family, tuple(arguments.values()))

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{value:.15g}' for value in self.arguments)})"


class Bayes(Settings):
    """A posterior by Markov chain Monte Carlo, beside the maximum-likelihood fits.

    Raises:
        pydantic.ValidationError: If a setting is unknown, or its value is not allowed.
    """

    models: list[str] = Field(default_factory=list)
    """The fitted models to sample, such as `gompertz_gamma`. By default, the selected one."""

    priors: dict[str, Annotated[str, AfterValidator(lambda text: str(Prior.parse(text)))]] = {}  # noqa: RUF012
    """Priors by parameter name: `gamma(shape, rate)`, `exponential(rate)`, `normal(mean, sd)`,
    `lognormal(meanlog, sdlog)`, `uniform(lower, upper)` or `beta(a, b)`. The rest are vague."""

    chains: int = Field(4, ge=2, le=64)
    """The number of independent chains. Each is an ensemble of walkers."""

    draws: int = Field(200, ge=20, le=20_000)
    """The steps kept from each chain. A step gives one draw for each of its walkers."""

    burn_in: int = Field(90, ge=12, le=20_000)
    """The steps at the start of each chain that tune the sampler and are then discarded."""

    seed: int | None = Field(None, ge=0)
    """The seed of the chains. By default, the study's."""
