"""Settings from a YAML file as people write it, with errors that name the line."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from frailgrad.errors import InputError
from frailgrad.text import decode

Place = tuple[str | int, ...]
M = TypeVar("M", bound=BaseModel)

_LARGEST_FILE = 1 << 20
_MOST_VALUES = 100_000
_EMPTY = ("", "~", "null", "Null", "NULL")


def read_yaml(path: Path) -> tuple[dict[str, Any], dict[Place, int]]:
    """The file's settings, and the line of each.

    Every value stays text until its setting gives it a type, so `no`, `007` and `1e-4` mean what
    they were meant to. A key with no value is left out.
    """
    try:
        with path.open("rb") as stream:
            raw = stream.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    if len(raw) > _LARGEST_FILE:
        raise InputError(f"{path}: a study file may hold at most {_LARGEST_FILE:,} bytes.")
    lines: dict[Place, int] = {}
    try:
        root = yaml.compose(_tidied(decode(raw, str(path))), Loader=yaml.BaseLoader)
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path}: expected settings, one a line, such as 'files: census.csv'.")
        return _value(root, (), lines, path), lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = " Write a Windows path in single quotes." if "escape" in str(error.problem) else ""
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{line}: not valid YAML ({error.problem}).{hint}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML ({str(error).splitlines()[0]}).") from error


def read_value(text: str) -> Any:
    """One value as typed in a study file: text, or a list or mapping in brackets."""
    if not text.startswith(("[", "{")):
        return text
    try:
        return yaml.load(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError:
        raise InputError(
            f"'{text}' is not a list like [a, b] or a mapping like {{a: 1}}."
        ) from None


def validated(
    model: type[M],
    given: Mapping[str, Any],
    source: str = "",
    lines: Mapping[Place, int] | None = None,
) -> M:
    """The settings as `model`, or an InputError on the first that is at fault."""
    lines = lines or {}
    try:
        return model.model_validate(given)
    except ValidationError as invalid:
        errors = invalid.errors()
        first = [e for e in errors if e["loc"][:1] == errors[0]["loc"][:1]]
        deepest = max(first, key=lambda e: len(e["loc"]))  # the branch of a union that got furthest
        error = next((e for e in errors if e["type"] == "value_error"), deepest)
        place = (*error["loc"], *getattr(error.get("ctx", {}).get("error"), "keys", ()))
        known = [place[:n] for n in range(len(place), 0, -1) if place[:n] in lines]
        where = f"{source}, line {lines[known[0]]}" if known else source
        raise InputError(": ".join(filter(None, [where, _cause(error, given)]))) from None


def _cause(error: Mapping[str, Any], given: Any) -> str:
    names = []
    for part in error["loc"]:  # pydantic also lists the branches of a union: leave those out
        if isinstance(given, Mapping) and (part in given or error["type"] == "missing"):
            names.append(str(part))
            given = given.get(part)
    setting = f"setting '{'.'.join(names)}'" if names else ""
    if error["type"] == "value_error":
        return ": ".join(filter(None, [setting, error["msg"].removeprefix("Value error, ")]))
    if error["type"] == "missing":
        return f"{setting} is missing or incomplete."
    problem = error["msg"].replace("Input should", "should")
    return f"{setting}: {problem[0].lower()}{problem[1:]}; it is {error['input']!r}."


def _tidied(text: str) -> str:
    """Undo what word processors and editors do: no-break spaces, and tabs for indentation."""
    lines = text.replace("\u00a0", " ").splitlines()
    return "\n".join(line.expandtabs(2) for line in lines)


def _value(node: yaml.Node, place: Place, lines: dict[Place, int], path: Path) -> Any:
    lines.setdefault(place, node.start_mark.line + 1)
    if len(lines) > _MOST_VALUES:
        raise InputError(f"{path}: a study file may hold at most {_MOST_VALUES:,} values.")
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in _EMPTY else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, (*place, i), lines, path) for i, item in enumerate(node.value)]
    mapping = {}
    for key_node, item in node.value:
        key, line = str(key_node.value).strip(), key_node.start_mark.line + 1
        if not place:
            key = key.lower().replace("-", "_").replace(" ", "_")
        if (first := lines.get((*place, key))) is not None:
            raise InputError(f"{path}, line {line}: '{key}' was already set on line {first}.")
        lines[(*place, key)] = line
        if (value := _value(item, (*place, key), lines, path)) is not None:
            mapping[key] = value
    return mapping
