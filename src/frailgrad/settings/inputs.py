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
from frailgrad.settings.projection import PortfolioFile, ScaleFile, each_file
from frailgrad.settings.study import Study
from frailgrad.settings.tables import TableFile

if TYPE_CHECKING:
    import pandas as pd

Input: TypeAlias = "Path | pd.DataFrame"


@dataclass(frozen=True)
class Inputs:
    """Each by the name that results show. `portfolio` holds one input, or none."""

    files: dict[str, Input]
    laws: dict[str, Path]
    table: dict[str, Input]
    candidate_tables: dict[str, Input]
    improvement: dict[str, Input]
    portfolio: dict[str, Input]
    names: dict[str, str]
    """That of each of the last four's files, by what its setting calls it."""

    @classmethod
    def of(cls, study: Study, frames: Mapping[str, Mapping[str, Input]] | None = None) -> Inputs:
        """`frames` has, for a setting, the DataFrames that its names stand for."""
        frames = frames or {}
        candidates = study.candidate_tables.values()
        given: dict[str, Sequence[TableFile | ScaleFile | PortfolioFile]] = {
            "table": each_file(study.table, TableFile),
            "candidate_tables": [x for one in candidates for x in each_file(one, TableFile)],
            "improvement": each_file(study.improvement, ScaleFile),
            "portfolio": each_file(study.portfolio, PortfolioFile),
        }
        texts = {setting: [one.file for one in own] for setting, own in given.items()}
        in_memory = {name: x for setting in texts for name, x in frames.get(setting, {}).items()}
        on_disk = [text for own in texts.values() for text in own if text not in in_memory]
        names = dict(zip(on_disk, _shortest_names(list(map(Path, on_disk))), strict=True))
        names |= {name: name for name in in_memory}
        sources = {
            setting: {names[text]: in_memory.get(text, Path(text)) for text in own}
            for setting, own in texts.items()
        }
        return cls(
            files=by_sheet(_in_order(study.files, frames.get("files", {})), study.sheet),
            laws=named_files(study.laws),
            names=names,
            **sources,
        )

    def every(self) -> dict[str, Input]:
        tables = self.table | self.candidate_tables
        return {**self.files, **tables, **self.improvement, **self.laws, **self.portfolio}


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
    frames = [key for key, source in inputs.files.items() if not isinstance(source, Path)]

    def recorded(given: Any) -> Any:
        if isinstance(given, list):
            return list(map(recorded, given))
        if isinstance(given, TableFile):
            return {"file": inputs.names[given.file], **study.table_intake(given, frames)}
        if isinstance(given, ScaleFile):
            return {"file": inputs.names[given.file], **study.scale_intake(given)}
        return given

    settings["table"], settings["improvement"] = recorded(study.table), recorded(study.improvement)
    settings["candidate_tables"] = {name: recorded(x) for name, x in study.candidate_tables.items()}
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
    return dict(zip(_shortest_names(paths), paths, strict=True))


def _shortest_names(paths: Sequence[Path]) -> list[str]:
    """A file that is given twice has one name."""
    parts = [(*path.parent.resolve().parts, path.name) for path in paths]
    names = []
    for own in parts:
        depth, others = 1, set(parts) - {own}
        while depth < len(own) and any(other[-depth:] == own[-depth:] for other in others):
            depth += 1
        names.append("/".join(own[-depth:]))
    return names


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
