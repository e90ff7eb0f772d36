"""A study from the command line: a study file, or data files, with the flags on top."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from frailgrad.errors import InputError
from frailgrad.settings.projection import names_a_file
from frailgrad.settings.reading import read_value, validated
from frailgrad.settings.study import Study
from frailgrad.settings.study_file import CANDIDATES, FILE_SETTINGS, StudyFile
from frailgrad.settings.tables import by_name

_FLAGS = (
    *("ages", "period", "by", "baselines", "frailties", "covariates", "cluster", "interest"),
    *("trend", "trend_by_age", "select_period", "weight", "valuation_year", "base_year"),
    *("covariate_effect", "shock_years", "late_reports", "candidate_tables", "together"),
    *("valuation_date", "deaths_only"),
)
_FLAGS_OF_PARTS = {"export": "export.age_basis", "export_decimals": "export.decimals"}


def study_from(arguments: Namespace) -> Study:
    """The study, with its paths usable from here."""
    flags = flags_of(arguments)
    if study_file := StudyFile.among(arguments.files):
        return study_file.study(with_parts(study_file.overridden(flags), arguments), flags)
    return validated(Study, with_parts({"files": arguments.files, **flags}, arguments))


def flags_of(arguments: Namespace) -> dict[str, Any]:
    flags = {
        name.replace("-", "_"): read_value(text) for name, text in arguments.set if "." not in name
    }
    given = {name: getattr(arguments, name, None) for name in (*_FLAGS, "out", *FILE_SETTINGS)}
    flags |= {name: value for name, value in given.items() if value is not None}
    for name in ("table", "improvement"):
        if own := given[name]:  # A rate that is given twice takes the last, as any flag does.
            flags[name] = own if len(own) > 1 and all(map(names_a_file, own)) else own[-1]
    for role, name in arguments.column:
        columns = flags.setdefault("columns", {})
        if columns.get(role, name) != name and name != "none":  # Advice may empty a role.
            raise InputError(f"--column gives {role} twice.")
        columns[role] = name
    for column, value in arguments.where:
        flags.setdefault("where", {}).setdefault(column, []).append(value)
    for column, levels in getattr(arguments, "order", ()):
        listed = read_value(levels) if levels.startswith("[") else levels.split(",")
        flags.setdefault("order", {})[column] = listed
    return flags


def with_parts(given: dict[str, Any], arguments: Namespace) -> dict[str, Any]:
    """`--set table.sheet=2020` sets one part of a setting, and keeps its other parts."""
    parts = [pair for pair in arguments.set if "." in pair[0]]
    for flag, name in _FLAGS_OF_PARTS.items():
        if (text := getattr(arguments, flag, None)) is not None:
            parts.append((name, text))
    for name, text in parts:
        *path, last = str(name).split(".", 2)
        place = given
        if path[0] == CANDIDATES and given.get(CANDIDATES):
            given[CANDIDATES] = by_name(given[CANDIDATES])
        for key in path:
            held, is_a_file = place.get(key), key in FILE_SETTINGS or place is given.get(CANDIDATES)
            if not isinstance(held, dict):
                place[key] = {"file": held} if is_a_file and held else {}
            place = place[key]
        place[last] = read_value(text)
    return given
