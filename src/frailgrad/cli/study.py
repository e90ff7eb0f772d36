"""A study from the command line: a study file, or data files, with the flags on top."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.settings.projection import names_a_file
from frailgrad.settings.reading import Place, read_value, read_yaml, validated
from frailgrad.settings.study import Study

_FLAGS = (
    *("ages", "period", "by", "baselines", "frailties", "covariates", "cluster", "interest"),
    *("trend", "trend_by_age", "select_period", "weight", "valuation_year", "base_year"),
    "covariate_effect",
)
_FILES = ("table", "improvement", "portfolio")


def study_from(arguments: Namespace) -> Study:
    """The study, with its paths usable from here."""
    flags = _flags(arguments)
    study_files = [name for name in arguments.files if name.lower().endswith((".yaml", ".yml"))]
    if not study_files:
        return validated(Study, _with_parts({"files": arguments.files, **flags}, arguments))
    if len(arguments.files) > 1:
        raise InputError(
            f"{study_files[0]}: a study file comes alone. List the data under `files`."
        )
    path = Path(study_files[0])
    given, lines = read_yaml(path)
    _rebase(given, path.parent)
    given.setdefault("out", str(path.parent / "results" / path.stem))
    for name in ("columns", "where"):
        if name in flags and isinstance(given.get(name), dict):
            flags[name] = given[name] | flags[name]
    in_file: dict[Place, int] = {
        at: line for at, line in lines.items() if at and at[0] not in flags
    }
    return validated(Study, _with_parts(given | flags, arguments), str(path), in_file)


def _flags(arguments: Namespace) -> dict[str, Any]:
    flags = {
        name.replace("-", "_"): read_value(text) for name, text in arguments.set if "." not in name
    }
    given = {name: getattr(arguments, name, None) for name in (*_FLAGS, "out", *_FILES)}
    flags |= {name: value for name, value in given.items() if value is not None}
    for role, name in arguments.column:
        if flags.setdefault("columns", {}).setdefault(role, name) != name:
            raise InputError(f"--column gives {role} twice.")
    for column, value in arguments.where:
        flags.setdefault("where", {}).setdefault(column, []).append(value)
    return flags


def _with_parts(given: dict[str, Any], arguments: Namespace) -> dict[str, Any]:
    """`--set table.sheet=2020` sets one part of a setting, and keeps its other parts."""
    for name, text in (pair for pair in arguments.set if "." in pair[0]):
        *path, last = str(name).split(".", 2)
        place = given
        for key in path:
            held = place.get(key)
            if not isinstance(held, dict):
                place[key] = {"file": held} if key in _FILES and held else {}
            place = place[key]
        place[last] = read_value(text)
    return given


def _rebase(given: dict[str, Any], folder: Path) -> None:
    """Paths in a study file start at its folder, and may be written with either slash."""

    def rebased(value: Any) -> Any:
        if isinstance(value, list):
            return [rebased(item) for item in value]
        if isinstance(value, dict) and "file" in value:
            return {**value, "file": rebased(value["file"])}
        if isinstance(value, str):
            return str(folder / Path(value.strip().replace("\\", "/")).expanduser())
        return value

    for name in {"files", "laws", "out", *_FILES} & set(given):
        if name != "improvement" or names_a_file(given[name]):
            given[name] = rebased(given[name])
