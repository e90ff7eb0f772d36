"""A stage's stamp is its class, so no setting can be used by a stage and missing from its stamp."""

from pathlib import Path

import pytest

from frailgrad.pipeline.plans import plan_study
from frailgrad.settings import stages
from frailgrad.settings.inputs import Inputs, recorded_settings
from frailgrad.settings.intake import TABLE_ONLY
from frailgrad.settings.study import Study

STUDY = Study(files=["a.csv"], table="t.csv", portfolio="p.csv", bayes=True, rating={"multiple": 2})
SETTINGS = recorded_settings(STUDY, Inputs.of(STUDY))
STAGES = [
    kind
    for kind in vars(stages).values()
    if isinstance(kind, type) and issubclass(kind, stages.Stage)
]


def test_every_setting_belongs_to_a_stage():
    used = {name for kind in STAGES for name in kind.model_fields if name not in kind.unused}
    of_the_workflow = {"out", "name", "laws", "parallel_fits"}
    assert set(Study.model_fields) - used == of_the_workflow | set(TABLE_ONLY)
    assert set(TABLE_ONLY) <= set(SETTINGS["table"])


@pytest.mark.parametrize("kind", STAGES, ids=lambda kind: kind.__name__)
def test_a_stage_can_read_its_stamp_and_nothing_else(kind):
    assert set(kind.model_fields) <= set(Study.model_fields)
    stage = kind.of(SETTINGS)
    readable = {name for name in Study.model_fields if hasattr(stage, name)}
    left_at_none = {name for name in readable if SETTINGS[name] is None}
    assert readable - left_at_none == set(kind.stamp(SETTINGS))
    assert readable.isdisjoint(kind.unused) and set(kind.unused) <= set(kind.model_fields)


def test_a_setting_that_is_set_to_none_again_changes_the_stamp():
    given, absent = (
        plan_study(Study(files=["a.csv"], closure_age=age), Path("out")).steps for age in (90, None)
    )
    changed = {name for name in given if given[name].settings != absent[name].settings}
    assert changed == {"test_graduations", "build_life_table", "value_products", "write_report"}
