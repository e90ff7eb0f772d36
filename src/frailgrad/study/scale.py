"""The study's improvement rate or scale, matched to its groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from frailgrad.experience.tables.scales import load_scale
from frailgrad.models.improvement import Improvement
from frailgrad.settings.inputs import Input
from frailgrad.settings.projection import Projecting, ScaleFile
from frailgrad.study.other_files import (
    own_settings,
    reading,
    require_sex,
    rows_for_group,
    sex_of_file,
)


@dataclass(frozen=True, eq=False)
class Scale:
    """`name` is the file's, or a flat rate in words. `rates` are those of improvement.csv."""

    name: str
    rates: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sex: str | None = None

    def for_group(self, group: Mapping[str, str]) -> Improvement:
        require_sex(self.name, self.sex, group, "improvement")
        measures = ["age", "year", "rate"]
        return Improvement.of(rows_for_group(self.name, self.rates, measures, group, "improvement"))


def read_scale(source: Input, settings: ScaleFile) -> Scale:
    name = settings.file
    with reading("improvement"):
        scale = load_scale(source, settings, name)
    notes = [own_settings(note, "improvement") for note in scale.notes]
    warnings = [f"{name}: {own_settings(text, 'improvement')}" for text in scale.warnings]
    sex = sex_of_file(name, scale.sex, settings, "improvement")
    return Scale(name, scale.rates, notes, warnings, sex)


def flat_scale(settings: Projecting) -> Scale | None:
    """The scale of a study whose `improvement` is one yearly rate."""
    rate = settings.improvement
    if not isinstance(rate, int | float):
        return None
    return Scale(f"{100 * rate:g}% a year", pd.DataFrame({"age": [0], "rate": [rate]}))
