"""The study's improvement rate or scale, matched to its groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from frailgrad.experience.tables.scales import load_scale
from frailgrad.files import read_json, write_json
from frailgrad.models.improvement import Improvement
from frailgrad.settings.intake import Intake
from frailgrad.study.other_files import own_settings, reading, rows_for_group


@dataclass(frozen=True)
class Scale:
    """`name` is the file's, or a flat rate in words. `columns` are those of improvement.csv."""

    name: str
    columns: dict[str, list[object]]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(cls, paths: Sequence[Path], settings: Mapping[str, Any]) -> Scale | None:
        """The scale in the one file given, or else the flat rate of the settings, if any."""
        return cls(**read_json(paths[0])) if paths else cls.flat(settings.get("improvement"))

    @classmethod
    def flat(cls, rate: Any) -> Scale | None:
        if not isinstance(rate, int | float):
            return None
        return cls(f"{100 * rate:g}% a year", {"age": [0], "rate": [rate]})

    def for_group(self, group: Mapping[str, str]) -> Improvement:
        rates = pd.DataFrame(self.columns)
        return Improvement.of(
            rows_for_group(self.name, rates, ["age", "year", "rate"], group, "improvement")
        )


def read_scale(path: Path, name: str, settings: Mapping[str, Any]) -> tuple[Scale, pd.DataFrame]:
    with reading("improvement"):
        scale = load_scale(path, Intake(**settings), name)
    notes = [own_settings(note, "improvement") for note in scale.notes]
    warnings = [f"{name}: {own_settings(text, 'improvement')}" for text in scale.warnings]
    return Scale(name, scale.rates.to_dict("list"), notes, warnings), scale.rates
