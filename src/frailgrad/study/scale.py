"""The study's improvement rate or scale, matched to its groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from frailgrad.experience.tables.scales import load_scale
from frailgrad.models.improvement import Improvement
from frailgrad.settings.inputs import Input
from frailgrad.settings.projection import Projecting, ScaleFile, each_file
from frailgrad.study.for_groups import LONGEST_TITLE, FileOfRates, ForGroups, for_groups
from frailgrad.study.other_files import (
    own_settings,
    reading,
    require_sex,
    rows_for_group,
)

_SETTING = "improvement"


@dataclass(frozen=True, eq=False, kw_only=True)
class Scale(FileOfRates):
    """`name` is the file's, or a flat rate in words. `rates` are those of improvement.csv."""

    def for_group(self, group: Mapping[str, str]) -> Improvement:
        require_sex(self.name, self.sex, group, _SETTING)
        measures = ["age", "year", "rate"]
        return Improvement.of(rows_for_group(self.name, self.rates, measures, group, _SETTING))


Scales = ForGroups[Scale]


def read_scales(sources: Mapping[str, Input], given: ScaleFile | list[ScaleFile]) -> Scales:
    files = [(read_scale(sources[one.file], one), one) for one in each_file(given, ScaleFile)]
    return for_groups(files, _SETTING, isinstance(given, list))


def read_scale(source: Input, settings: ScaleFile) -> Scale:
    name = settings.file
    with reading(_SETTING):
        scale = load_scale(source, settings, name)
    return Scale(
        name=name,
        title=scale.title if len(scale.title) <= LONGEST_TITLE else "",
        rates=scale.rates,
        sex=scale.sex,
        notes=[own_settings(note, _SETTING) for note in scale.notes],
        warnings=[f"{name}: {own_settings(text, _SETTING)}" for text in scale.warnings],
    )


def flat_scale(settings: Projecting) -> Scales | None:
    """The scale of a study whose `improvement` is one yearly rate."""
    rate = settings.improvement
    if not isinstance(rate, int | float):
        return None
    rates = pd.DataFrame({"age": [0], "rate": [rate]})
    return ForGroups([Scale(name=f"{100 * rate:g}% a year", rates=rates)], _SETTING)
