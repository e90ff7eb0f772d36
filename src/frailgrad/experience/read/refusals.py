"""How a refusal ends: with the flags that would read the file, unless no setting could."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterable

from frailgrad.errors import InputError

_OWN_FLAGS = {"columns": "--column", "where": "--where"}
_MOST_CHOICES = 60


class FaultyFile(InputError):
    """The file itself must be mended, and the message says how."""


def flag(setting: str, value: object) -> str:
    """A setting, or a part of one such as `columns.age`, as it is typed on the command line."""
    if isinstance(value, list):
        value = json.dumps(value, ensure_ascii=False)
    whole, _, part = setting.partition(".")
    if whole in _OWN_FLAGS:
        return f"{_OWN_FLAGS[whole]} {shlex.quote(f'{part}={value}')}"
    pair = f"{setting}={value}"
    return f"--set '{pair}'" if value in (".", ",") else f"--set {shlex.quote(pair)}"


def either(setting: str, values: Iterable[object]) -> str:
    """The flag for each of these values."""
    return one_of(flag(setting, value) for value in values)


def one_of(choices: Iterable[str]) -> str:
    *others, last = choices
    if len(others) >= _MOST_CHOICES:
        others = [*others[:_MOST_CHOICES], "..."]
    return f"{', '.join(others)} or {last}" if others else last


ASK_FOR_SCALE = (
    f"set `rates_per` to their scale: {flag('rates_per', 100)} for percentages, or "
    f"{flag('rates_per', 1000)} for rates per mille."
)


def needs_dates(name: str) -> InputError:
    return InputError(
        f"`deaths_only` needs a row for each death, with its dates of birth and death, and {name} "
        "has no such columns. Name them in `columns` (--column birth_date=NAME), or leave out "
        "`deaths_only`."
    )
