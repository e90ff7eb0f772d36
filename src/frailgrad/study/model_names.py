"""The checks of models' names, which can be made before any file is read."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from frailgrad.fitting.candidates import candidates
from frailgrad.fitting.couples import couple_candidates
from frailgrad.fitting.two_stage import TWO_STAGE
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.samples.nested import require_nested_frailty
from frailgrad.settings.methods import method_named
from frailgrad.settings.stages import ModelNames
from frailgrad.study.laws import load_laws


def check_model_names(settings: ModelNames) -> None:
    with_table = settings.table is not None or (
        bool(settings.candidate_tables) and method_named(settings.select).table == "needed"
    )
    # Whether the records are couples is not known yet, so names that suit only couples pass here.
    for_couples = CorrelatedGamma.name in settings.frailties or settings.select.endswith(
        (CorrelatedGamma.name, TWO_STAGE)
    )
    if for_couples:
        couple_candidates(settings, settings, with_table)
        return
    pairs = candidates(settings, with_table)
    if isinstance(settings.cluster, tuple):
        for _, frailty in pairs:
            require_nested_frailty(frailty)


def check_with_laws(settings: Mapping[str, Any], laws: Iterable[str]) -> None:
    """The same from plain data, in a process that has not yet loaded the user's laws."""
    load_laws(map(Path, laws))
    check_model_names(ModelNames.of(settings))
