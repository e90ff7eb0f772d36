"""Settings for graduating a study's groups as one family of tables."""

from typing import Any

from pydantic import Field, field_validator

from frailgrad.settings.base import Settings, as_list, is_true
from frailgrad.settings.methods import AUTO, TOGETHER


class Family(Settings):
    """Whether the groups of `by` are graduated jointly, and which tables may not cross."""

    together: bool = False
    """Graduate the groups of `by` jointly: a shared shape, a difference for each column, and each
    group's own departure, each as large as the evidence allows."""

    order: dict[str, list[str]] = Field(default_factory=dict)
    """For columns of `by`, the levels whose tables must keep their order at every age, lightest
    first, as in `{sex: [female, male]}`. It implies `together`."""

    @field_validator("order", mode="before")
    @classmethod
    def _levels_as_text(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {column: as_list(levels) for column, levels in given.items()}

    @field_validator("order")
    @classmethod
    def _two_levels_or_more(cls, order: dict[str, list[str]]) -> dict[str, list[str]]:
        for column, levels in order.items():
            if len(levels) < 2:
                raise ValueError(
                    f"give two levels of {column} or more, lightest first, as in [female, male]"
                )
        return order


def with_the_family_selected(given: dict[str, Any]) -> dict[str, Any]:
    """`order` implies `together`, and that and `select: together` imply each other."""
    if given.get("order") or given.get("select") == TOGETHER.name:
        given = {"together": True, **given}
    if is_true(given.get("together")) and given.get("select", AUTO.name) == AUTO.name:
        given = {**given, "select": TOGETHER.name}
    return given
