import os
import runpy
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from frailgrad.resources import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which is not distributed with the project."""
    folder = os.environ.get("FRAILGRAD_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set FRAILGRAD_REFERENCE_DATA to the reference data (see docs/validation.md)")
    return Path(folder).resolve()


@pytest.fixture
def without_snakemake(monkeypatch):
    """Plans are carried out by the workflow's own scripts in this process, which is far quicker.

    A step that stops raises SystemExit.
    """

    def carry_out(plan, state, arguments):
        for name in state.pending(plan):
            state.log(name).parent.mkdir(exist_ok=True)
            params = SimpleNamespace(step=asdict(plan.steps[name]))
            snakemake = SimpleNamespace(params=params, log=[state.log(name)])
            script = ROOT / "scripts" / f"{name.partition('-')[0]}.py"
            runpy.run_path(str(script), {"snakemake": snakemake})
        return 0

    monkeypatch.setattr("frailgrad.pipeline.launch._run_snakemake", carry_out)
