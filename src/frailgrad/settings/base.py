"""What every group of settings has in common."""

from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from types import UnionType
from typing import Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator


def suggestion(name: str, known: list[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    near = get_close_matches(name.lower(), known, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Known: {', '.join(known)}."


class UnknownSetting(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown setting '{key}'. {suggestion(key, known)}")
        self.keys = (key,)


class Settings(BaseModel):
    """Frozen settings that refuse an unknown key, and take a lone value where a list is meant."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Self:
        """These settings, from a mapping that may hold those of other stages too."""
        return cls(**{key: value for key, value in settings.items() if key in cls.model_fields})

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise UnknownSetting(str(key), list(cls.model_fields))
        return {
            key: as_list(value) if _is_list(cls.model_fields[key].annotation) else value
            for key, value in given.items()
        }


def as_list(given: Any) -> Any:
    """A lone value as a list of one. YAML may have read `yes` or a date as other than text."""
    if hasattr(given, "tolist"):  # a NumPy number or array, or a pandas Series
        given = given.tolist()
    values = [given] if isinstance(given, str | int | float | date) else given
    if not isinstance(values, list | tuple):
        return values
    return [str(value) if isinstance(value, bool | date) else value for value in values]


def is_true(given: Any) -> bool:
    """Whether a value that is not yet validated switches a setting on."""
    return str(given).lower() in ("true", "yes", "on", "1", "t", "y")


def _is_list(annotation: Any) -> bool:
    """Whether a setting is a list, or a list that may be left out. One file is not a list."""
    options = get_args(annotation) if get_origin(annotation) is UnionType else [annotation]
    if any(isinstance(option, type) and issubclass(option, Settings) for option in options):
        return False
    return any(get_origin(option) is list for option in options)
