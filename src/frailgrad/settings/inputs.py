"""A study's inputs by the names that its results show, and its settings with those names."""

from __future__ import annotations

import glob
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.settings.projection import ScaleFile
from frailgrad.settings.study import Study


@dataclass(frozen=True)
class Inputs:
    """`table`, `improvement` and `portfolio` each hold one input, or none."""

    files: dict[str, Path]
    laws: dict[str, Path]
    table: dict[str, Path]
    improvement: dict[str, Path]
    portfolio: dict[str, Path]

    @classmethod
    def of(cls, study: Study) -> Inputs:
        scale = study.improvement if isinstance(study.improvement, ScaleFile) else None
        return cls(
            files=named_files(study.files),
            laws=named_files(study.laws),
            table=_one_file(study.table.file) if study.table else {},
            improvement=_one_file(scale.file) if scale else {},
            portfolio=_one_file(study.portfolio.file) if study.portfolio else {},
        )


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
        settings["table"] = {"file": name, **study.table_intake()}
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


def _one_file(text: str) -> dict[str, Path]:
    return {Path(text).name: Path(text)}
