"""Whether a study's files belong together."""

from __future__ import annotations

from frailgrad.errors import InputError
from frailgrad.experience.expose.part import Part

_FAMILIES = {"members": "census", "exits": "census", "deaths": "grouped", "exposures": "grouped"}
_IN_ALL_OR_NONE = {
    "amount": "sum_assured",
    "deaths_amount": "deaths_amount",
    "couple": "couple_id",
    "id": "id",
}


def study_shape(parts: list[Part]) -> str:
    """Census, lives or grouped. Files that do not make one study are refused."""
    if not parts:
        raise InputError("A study needs at least one file.")
    seen: dict[str, str] = {}
    for part in parts:
        if part.digest in seen:
            raise InputError(
                f"{seen[part.digest]} and {part.name} have the same content. Drop one."
            )
        seen[part.digest] = part.name
    _refuse_halves_alone(parts)
    first, *others = (part for part in parts if part.shape != "exits")
    for part in others:
        if _family(part) != _family(first):
            raise InputError(
                f"{first.name} holds {first.holds}, but {part.name} holds {part.holds}. The files "
                "of a study must have one shape."
            )
        for column, role in _IN_ALL_OR_NONE.items():
            if (column in part.columns) != (column in first.columns):
                raise InputError(
                    f"Only one of {first.name} and {part.name} has a column for {role}. Give it "
                    f"in both, or ignore it with --column {role}=none."
                )
    return _family(first)


def _family(part: Part) -> str:
    return _FAMILIES.get(part.shape, part.shape)


def _refuse_halves_alone(parts: list[Part]) -> None:
    shapes = {part.shape for part in parts}
    nowhere = set.intersection(*(set(part.absent) for part in parts))
    for part in parts:
        partners = {
            "deaths": {"exposures"},
            "exposures": {"deaths"},
            "exits": {"members", "census"},
            "members": {"exits", "census"} if _all_in_force(part) else {"exits"},
            "census": {"exits", "members"},
        }.get(part.shape, set())
        if part.error_alone and (nowhere or not partners & shapes):
            raise InputError(part.error_alone)
    for part in parts:
        if part.error:
            raise InputError(part.error)
        if part.shape == "members" and "exits" not in shapes:
            part.warnings.append("It has no exit or death dates, so all its lives are in force.")


def _all_in_force(part: Part) -> bool:
    if part.shape != "members" or part.error or "exit_date" in part.roles:
        return False
    return not part.table("records", ["undated"])["undated"].any()
