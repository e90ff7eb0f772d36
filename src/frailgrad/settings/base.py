"""What every group of settings has in common."""

from difflib import get_close_matches
from typing import Any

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
    """Frozen settings that refuse an unknown key and suggest the near one."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise UnknownSetting(str(key), list(cls.model_fields))
        return given
