"""The laws by name, and the way to add one."""

import re
from collections.abc import Mapping
from typing import TypeVar

from frailgrad.errors import InputError
from frailgrad.models.baselines import BASELINES, gm
from frailgrad.models.frailties import FRAILTIES, NoncentralGammaShape, TwoPoint
from frailgrad.models.laws import Baseline, Frailty, Law
from frailgrad.settings.base import suggestion

L = TypeVar("L", bound=Law)

__all__ = ["BASELINES", "FRAILTIES", "baseline_named", "frailty_named", "register"]

# Users' files may hold laws of these names from before they were built in. Theirs take precedence.
_REPLACEABLE = (
    *("kannisto", "beard", "perks", "siler", "heligman_pollard", "tilted_table"),
    *(name for law in (NoncentralGammaShape, TwoPoint) for name in (law.name, *law.aliases)),
)


def register(law: type[L]) -> type[L]:
    """Make a baseline or frailty of your own known by its `name`. Use it as a class decorator.

    Args:
        law: A subclass of `Baseline` or `Frailty`.

    Returns:
        The same class.

    Raises:
        InputError: If it is neither, lacks a required method, or has a name that is taken or is not
            in lower snake case.
    """
    if not issubclass(law, Baseline | Frailty):
        raise InputError(f"{law.__name__} must be a subclass of Baseline or of Frailty.")
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", getattr(law, "name", "")):
        raise InputError(f'{law.__name__} needs a lower snake case name, as in name = "my_law".')
    if law.__abstractmethods__:
        raise InputError(
            f"{law.__name__} must define {', '.join(sorted(law.__abstractmethods__))}."
        )
    registry: dict = BASELINES if issubclass(law, Baseline) else FRAILTIES
    taken = _by_any_name(registry).get(law.name)
    if taken and taken.__module__ != law.__module__ and law.name not in _REPLACEABLE:
        raise InputError(f"The name '{law.name}' is taken: give {law.__name__} another.")
    registry[law.name] = law
    return law


def baseline_named(name: str) -> type[Baseline]:
    """The baseline with this name or alias. `gm_1_3` and `gm(1,3)` are both GM(1, 3)."""
    if orders := re.fullmatch(r"gm_(\d+)_(\d+)", _snake_case(name)):
        return gm(int(orders[1]), int(orders[2]))
    return _look_up("baseline", name, BASELINES)


def frailty_named(name: str) -> type[Frailty]:
    """The frailty with this name or alias."""
    return _look_up("frailty", name, FRAILTIES)


def _look_up(kind: str, name: str, registry: Mapping[str, type[L]]) -> type[L]:
    known = _by_any_name(registry)
    if _snake_case(name) not in known:
        raise InputError(f"Unknown {kind} '{name}'. {suggestion(name, list(registry))}")
    return known[_snake_case(name)]


def _by_any_name(registry: Mapping[str, type[L]]) -> dict[str, type[L]]:
    return {alias: law for law in registry.values() for alias in law.aliases} | dict(registry)


def _snake_case(name: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", name.lower()))
