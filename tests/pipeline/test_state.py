"""Which steps are pending, and which files go, with steps that only write a word."""

import shutil

import pytest
from frailgrad.pipeline.state import State

from frailgrad.errors import InputError
from frailgrad.files import write
from frailgrad.pipeline.digests import code_used, module_files
from frailgrad.pipeline.job import Job
from frailgrad.pipeline.manifest import manifest
from frailgrad.pipeline.steps import Plan
from frailgrad.resources import PACKAGE


def plan_for(folder, bayes=True, seed=1):
    plan = Plan(str(folder), ["fit.txt"])
    fit = plan.add("fit", settings={"seed": seed})
    middle = [plan.add(name, needs=[fit]) for name in ["audit", "posterior"][: 1 + bayes]]
    plan.add("report", settings={"settings": {"seed": seed}, "inputs": {}}, needs=middle)
    return plan


def run(plan, state, stop=None):
    state.protect(plan)
    for name in state.pending(plan)[:stop]:
        job = Job(plan.steps[name], state, ())
        state.begin(job.step)
        job.save({f"{name}.txt": name})
        if name == "report":
            job.save({"manifest.json": manifest(job)})
        state.finish(job.step)
    return sorted(path.stem for path in state.folder.glob("*.txt"))


@pytest.fixture
def state(tmp_path):
    state = State(tmp_path / "out")
    write(state.folder / "notes.txt", "the user's")
    run(plan_for(state.folder), state)
    return state


def test_a_deleted_result_is_made_again_with_what_follows(state):
    assert state.pending(plan_for(state.folder)) == []
    (state.folder / "audit.txt").unlink()
    assert state.pending(plan_for(state.folder)) == ["audit", "report"]


def test_results_of_an_older_fit_go_when_the_new_fit_is_saved(state):
    assert run(plan_for(state.folder, seed=2), state, stop=1) == ["fit", "notes"]


def test_results_of_a_step_that_left_the_plan_go(state):
    assert run(plan_for(state.folder, bayes=False), state) == ["audit", "fit", "notes", "report"]


def test_a_folder_without_its_hidden_part_is_known_by_its_manifest(state):
    shutil.rmtree(state.path())
    assert run(plan_for(state.folder, bayes=False), state) == ["audit", "fit", "notes", "report"]


def test_a_file_of_the_users_with_a_results_name_is_refused(state):
    run(plan_for(state.folder, bayes=False), state)
    write(state.folder / "posterior.txt", "the user's")
    with pytest.raises(InputError, match="did not write"):
        run(plan_for(state.folder), state)
    assert (state.folder / "posterior.txt").read_text() == "the user's"


def test_a_manifest_cannot_name_files_outside_its_folder(tmp_path):
    state = State(tmp_path / "out")
    write(tmp_path / "outside.txt", "the user's")
    forged = {"versions": {"frailgrad": "0"}, "outputs": ["../outside.txt"]}
    write(state.folder / "manifest.json", forged)
    run(plan_for(state.folder), state)
    assert (tmp_path / "outside.txt").exists()


def test_the_code_of_a_step_includes_templates_and_nothing_later():
    fitting = code_used(*module_files("frailgrad.study.graduating"))
    assert PACKAGE / "models/frailties/__init__.py" in fitting
    assert not {path.parent.name for path in fitting} & {"valuation", "report", "papers"}
    page = code_used(*module_files("frailgrad.report.study_page"))
    assert PACKAGE / "report/templates/page.css" in page
