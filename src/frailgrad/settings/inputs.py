"""A study's inputs by the names that its results show, and its settings with those names."""

from __future__ import annotations

import glob
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from frailgrad.errors import InputError
from frailgrad.settings.cells import by_sheet
from frailgrad.settings.projection import ScaleFile
from frailgrad.settings.study import Study

if TYPE_CHECKING:
    import pandas as pd

Input: TypeAlias = "Path | pd.DataFrame"


@dataclass(frozen=True)
class Inputs:
    """`table`, `improvement` and `portfolio` each hold one input, or none."""

    files: dict[str, Input]
    laws: dict[str, Path]
    table: dict[str, Input]
    improvement: dict[str, Input]
    portfolio: dict[str, Input]

    @classmethod
    def of(cls, study: Study, frames: Mapping[str, Mapping[str, Input]] | None = None) -> Inputs:
        """`frames` has, for a setting, the DataFrames that its names stand for."""
        frames = frames or {}

        def one(setting: str, file: str) -> dict[str, Input]:
            return dict(frames.get(setting) or {Path(file).name: Path(file)})

        scale = study.improvement if isinstance(study.improvement, ScaleFile) else None
        return cls(
            files=by_sheet(_in_order(study.files, frames.get("files", {})), study.sheet),
            laws=named_files(study.laws),
            table=one("table", study.table.file) if study.table else {},
            improvement=one("improvement", scale.file) if scale else {},
            portfolio=one("portfolio", study.portfolio.file) if study.portfolio else {},
        )

    def every(self) -> dict[str, Input]:
        return {**self.files, **self.table, **self.improvement, **self.laws, **self.portfolio}


def recorded_settings(study: Study, inputs: Inputs) -> dict[str, Any]:
    """The settings as the manifest records them, from which each stage takes its own.

    They name files and hold no paths, so that a study gives the same results wherever it lies. A
    setting that the study makes no use of is None.
    """
    settings = study.model_dump(mode="json", exclude={"out"})
    settings["files"], settings["laws"] = list(inputs.files), list(inputs.laws)
    settings["name"] = study.name or settings["files"][0]
    if not study.cluster:
        settings["cluster_conditioning"] = None
    for name in inputs.table:
        frames = [key for key, source in inputs.files.items() if not isinstance(source, Path)]
        settings["table"] = {"file": name, **study.table_intake(frames)}
    for name in inputs.improvement:
        settings["improvement"] = {"file": name, **study.scale_intake()}
    for name in inputs.portfolio:
        settings["portfolio"] = {"file": name, **study.portfolio_intake()}
    if not inputs.portfolio:
        settings["mortality_shocks"] = None
    return settings


def named_files(given: Iterable[str]) -> dict[str, Path]:
    """The files by their own names, with folders only to tell them apart."""
    paths = [path for text in given for path in matches(text)]
    for path, count in Counter(path.resolve() for path in paths).items():
        if count > 1:
            raise InputError(f"{path.name} is named twice. Name each file once.")
    parts = [(*path.parent.resolve().parts, path.name) for path in paths]
    named = {}
    for path, own in zip(paths, parts, strict=True):
        depth = 1
        while depth < len(own) and sum(other[-depth:] == own[-depth:] for other in parts) > 1:
            depth += 1
        named["/".join(own[-depth:])] = path
    return named


def matches(text: str) -> list[Path]:
    """The files that a path with `*` stands for. If there are none, the path itself."""
    path = Path(text).expanduser()
    if path.exists() or "*" not in text:
        return [path]
    pattern = "*".join(map(glob.escape, str(path).split("*")))
    found = [Path(match) for match in sorted(glob.glob(pattern))]  # noqa: PTH207
    # Excel keeps a file named ~$... beside each open workbook.
    return [match for match in found if not match.name.startswith("~$")] or [path]


def _in_order(given: Sequence[str], frames: Mapping[str, Input]) -> dict[str, Input]:
    files = named_files(text for text in given if text not in frames)
    names = {path: name for name, path in files.items()}
    inputs: dict[str, Input] = {}
    for text in given:
        if text in frames:
            inputs[text] = frames[text]
        else:
            inputs |= {names[path]: path for path in matches(text)}
    return inputs
