"""Lets a fit stand wherever a mortality is taken."""

from __future__ import annotations

import warnings
from typing import Any, Protocol, TypeVar, runtime_checkable

from frailgrad.checks import shown
from frailgrad.errors import InputError
from frailgrad.models.mortality import Mortality

M = TypeVar("M")


@runtime_checkable
class Fitted(Protocol):
    """A `Fit`, as the packages that cannot import it see it."""

    def mortality(self) -> Any: ...


MortalityOrFit = Mortality | Fitted

_HINTS = {
    "Baseline": "Wrap the law, as in `Model(Gompertz(alpha=3e-5, beta=0.1))`.",
    "JointModel": "That is of couples: its `margin(0)` and `margin(1)` are the two mortalities.",
    "DataFrame": "`Table.from_q(ages, qx)` makes one from rates.",
    "list": "If that holds several fits, `select(fits)` gives the best and the reason.",
    "tuple": "If that is from `select`, the fit is its first item.",
}


def model_of(given: object, name: str, kind: type[M]) -> M:
    """`given` if it is of this `kind`, or else the model of a fit.

    A fit with covariates gives its reference life.

    Raises:
        InputError: If it is neither, or the fit did not converge.
    """
    model = given
    if not isinstance(given, kind | type) and isinstance(given, Fitted):
        model = given.mortality() if callable(given.mortality) else given
    if isinstance(model, kind):
        if means := getattr(given, "means_far_from_zero", None):
            values = ", ".join(f'"{covariate}": {mean:g}' for covariate, mean in means.items())
            warnings.warn(
                f"A fit stands for its reference life, who has {' and '.join(means)} of 0. For "
                f"the data's mean, give `fit.mortality({{{values}}})`.",
                stacklevel=3,
            )
        return model
    found = shown(given) if model is given else f"a fit of a {type(model).__name__}"
    hints = [_HINTS[parent.__name__] for parent in type(model).__mro__ if parent.__name__ in _HINTS]
    hint = hints[0] if hints and kind is Mortality else ""
    message = f"`{name}` must be a `{kind.__name__}` or a `Fit` of one, not {found}. {hint}"
    raise InputError(message.rstrip())


def mortality_of(given: object, name: str = "mortality") -> Mortality:
    """`model_of` for one life's mortality."""
    return model_of(given, name, Mortality)  # type: ignore[type-abstract]


def checked_draws(given: object, kind: type[Any] = Mortality) -> Any:
    """The argument `draws`, for which a fit cannot stand: its limits would have no width."""
    if given is None or isinstance(given, kind):
        return given
    raise InputError(
        f"`draws` must be a `{kind.__name__}` that holds draws, as from "
        f"`fit.draws(1000, seed=1)`, not {shown(given)}."
    )
