"""A study from the arguments of `frailgrad.run`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, time
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from frailgrad.errors import InputError
from frailgrad.experience.read.inputs import as_data
from frailgrad.settings.inputs import Input, Inputs
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study
from frailgrad.settings.study_file import ADDED_TO, CANDIDATES, FILE_SETTINGS, StudyFile

_IN_MEMORY = (pd.DataFrame, pd.Series)
_FRAME_NAMES = {"table": "table", "improvement": "the scale", "portfolio": "portfolio"}
_OF_COLUMNS = ("by", "covariates", "cluster", "where", "columns", "ignore")


@dataclass(frozen=True)
class Arguments:
    """In the `study`, a DataFrame is replaced by the name that the results call it."""

    study: Study
    inputs: Inputs
    warnings: list[str]


def read_arguments(data: Any, keywords: Mapping[str, Any]) -> Arguments:
    if "files" in keywords:
        raise InputError("Give the experience as the first argument, and leave `files` out.")
    files, frames = _experience(data)
    in_memory: dict[str, dict[str, Input]] = {"files": dict(frames)}
    changes = {}
    for name, value in keywords.items():
        if name in FILE_SETTINGS:
            in_memory[name] = {}
            value = _with_names(name, value, _FRAME_NAMES[name], in_memory[name])
        elif name == CANDIDATES and isinstance(value, Mapping):
            own = in_memory[name] = {}
            value = {key: _with_names(name, x, f"table {key}", own) for key, x in value.items()}
        if name in _OF_COLUMNS and isinstance(value, pd.Series):
            raise InputError(
                f"setting '{name}' takes the names of columns, and not a Series. Make it a column "
                "of the DataFrame, or filter the DataFrame itself."
            )
        changes[name] = _plain(value, name)
    study_file, warnings = StudyFile.among(files), []
    if study_file:
        changes = _for_study_file(changes, study_file)
        warnings = list(_parts_dropped(changes, study_file))
        study = study_file.study(_without_none(study_file.overridden(changes)), changes)
    else:
        study = validated(Study, _without_none({"files": files, **changes}))
    return Arguments(study, Inputs.of(study, in_memory), warnings)


def _with_names(setting: str, value: Any, name: str, frames: dict[str, Input]) -> Any:
    """The setting with a name in place of each DataFrame, which is put in `frames` by that name."""
    if isinstance(value, _IN_MEMORY):
        frames[name] = as_data(value, setting)
        return name
    if isinstance(value, Mapping):
        file = (
            {"file": _with_names(setting, value["file"], name, frames)} if "file" in value else {}
        )
        return {**value, **file}
    if isinstance(value, list | tuple) and setting != "portfolio":
        numbered = enumerate(value, start=1)
        return [_with_names(setting, one, f"{name} {number}", frames) for number, one in numbered]
    if not isinstance(value, str | os.PathLike | Real | BaseModel | None):
        others = {
            "improvement": ", a list of those, or else `fitted` or a yearly rate",
            "portfolio": "",
        }
        raise InputError(
            f"setting '{setting}' is one DataFrame or one path"
            f"{others.get(setting, ', or a list of those')}. It cannot be of type "
            f"{type(value).__name__}."
        )
    return value


def _for_study_file(changes: Mapping[str, Any], study_file: StudyFile) -> dict[str, Any]:
    """Settings for reading that name no file are for the study file's. `where={}` clears it."""
    changes = dict(changes)
    for name, value in changes.items():
        own = study_file.settings.get(name)
        if name in FILE_SETTINGS and own and isinstance(value, dict) and "file" not in value:
            changes[name] = (own if isinstance(own, dict) else {"file": own}) | value
        elif name in ADDED_TO and value == {}:
            changes[name] = None
    return changes


def _parts_dropped(changes: Mapping[str, Any], study_file: StudyFile) -> Iterator[str]:
    for name, value in changes.items():
        own = study_file.settings.get(name)
        if (
            value is None
            or name in (*ADDED_TO, "interest", CANDIDATES)
            or not isinstance(own, dict)
        ):
            continue
        result = study_file.overridden(changes)[name]
        kept = ["file", *result] if isinstance(result, dict) else ["file"]
        if dropped := [f"`{name}.{part}`" for part in own if part not in kept]:
            yield (
                f"The keyword `{name}` replaces the whole of that setting in "
                f"{study_file.path.name}, so this study is without {' and '.join(dropped)}."
            )


def _experience(data: Any) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The path or the name of each input, and the DataFrames by those names."""
    is_one = isinstance(data, (str, bytes, os.PathLike, Mapping, np.ndarray, *_IN_MEMORY))
    items = list(data) if isinstance(data, Iterable) and not is_one else [data]
    if not items:
        raise InputError("A study needs at least one DataFrame or file.")
    names, frames = [], {}
    for number, item in enumerate(items, start=1):
        if isinstance(item, pd.DataFrame):
            names.append("data" if len(items) == 1 else f"data {number}")
            frames[names[-1]] = item
        elif isinstance(item, str | os.PathLike):
            names.append(os.fspath(item))
        else:
            raise InputError(
                "The experience is a pandas DataFrame, a path or a list of those, or else a study "
                f"file. It cannot be of type {type(item).__name__}."
            )
    return names, frames


def _plain(value: Any, setting: str) -> Any:
    """A value as a study file would hold it."""
    if isinstance(value, pd.DataFrame):
        raise InputError(f"setting '{setting}' cannot be a DataFrame.")
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime) and value is not pd.NaT and value.time() == time():
        return value.date()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping) or (setting == "interest" and isinstance(value, pd.Series)):
        return {_plain(key, setting): _plain(item, setting) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_plain(item, setting) for item in value]
    return value


def _without_none(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A setting of None takes its default. One that is unknown stays, to be refused."""
    return {
        name: value
        for name, value in settings.items()
        if value is not None or name not in Study.model_fields
    }
