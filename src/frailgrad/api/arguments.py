"""A study from the arguments of `frailgrad.run`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from frailgrad.errors import InputError
from frailgrad.settings.inputs import Inputs
from frailgrad.settings.reading import validated
from frailgrad.settings.study import Study
from frailgrad.settings.study_file import FILE_SETTINGS, StudyFile

_IN_MEMORY = (pd.DataFrame, pd.Series)


def study_and_inputs(data: Any, keywords: Mapping[str, Any]) -> tuple[Study, Inputs]:
    """In the settings, a DataFrame is replaced by the name that the results call it."""
    if "files" in keywords:
        raise InputError("Give the experience as the first argument, and leave `files` out.")
    files, frames = _experience(data)
    in_memory, changes = {"files": frames}, {}
    for name, value in keywords.items():
        source = value.get("file") if isinstance(value, Mapping) else value
        if name in FILE_SETTINGS and isinstance(source, _IN_MEMORY):
            in_memory[name] = {name: source}
            value = {**value, "file": name} if isinstance(value, Mapping) else name
        changes[name] = _plain(value, name)
    if study_file := StudyFile.among(files):
        study = study_file.study(_without_none(study_file.overridden(changes)), changes)
    else:
        study = validated(Study, _without_none({"files": files, **changes}))
    return study, Inputs.of(study, in_memory)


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
        return pd.Timestamp(value)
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
