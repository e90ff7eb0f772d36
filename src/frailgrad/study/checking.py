"""The checks of model settings that can be made before any file is read."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from frailgrad.fitting.candidates import candidates
from frailgrad.fitting.couples import couple_candidates
from frailgrad.fitting.two_stage import TWO_STAGE
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.samples.nested import require_nested_frailty
from frailgrad.settings.study import Study
from frailgrad.study.laws import load_laws


def check_models(settings: Mapping[str, Any], laws: Iterable[str]) -> None:
    study = Study.model_validate(settings)
    load_laws(map(Path, laws))
    # Whether the records are couples is not known yet, so names that suit only couples pass here.
    for_couples = CorrelatedGamma.name in study.frailties or study.select.endswith(
        (CorrelatedGamma.name, TWO_STAGE)
    )
    if for_couples:
        couple_candidates(study, study, with_table=study.table is not None)
    else:
        pairs = candidates(study, with_table=study.table is not None)
        for _, frailty in pairs if len(study.cluster_columns) > 1 else ():
            require_nested_frailty(frailty)
