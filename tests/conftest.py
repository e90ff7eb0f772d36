import gc
import os
import threading
from pathlib import Path
from pkgutil import resolve_name

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from frailgrad.pipeline import workers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries stay loaded, so the collector need not go through them again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def reference():
    """The folder of public reference data, which is not distributed with the project."""
    folder = os.environ.get("FRAILGRAD_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set FRAILGRAD_REFERENCE_DATA to the reference data (see docs/validation.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def run_in_process():
    """Makes jobs run one at a time in this process, which has the libraries loaded already."""
    lock = threading.Lock()

    def call(laws, function, *arguments, hurry=False):
        with lock, threadpool_limits(1, "blas"):  # as in a worker, so that the last digits agree
            return resolve_name(function)(*arguments)

    def apply(patch):
        patch.setattr(workers, "call", call)
        patch.setattr(workers, "warm_up", lambda *modules: None)

    return apply


@pytest.fixture
def in_process(run_in_process, monkeypatch):
    run_in_process(monkeypatch)


@pytest.fixture
def without_snakemake(in_process):
    """The name by which tests/released asks for a run with no process of Snakemake's own."""


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("frailgrad.report.drawing.figure_bytes", lambda figure: b"")


@pytest.fixture
def no_report(monkeypatch):
    """For tests that read only the tables: the page and the workbook are left empty."""
    for name in ("drawing._files", "study_page.render", "study_page.study_workbook"):
        empty = {} if name.startswith("drawing") else b""
        monkeypatch.setattr(f"frailgrad.report.{name}", lambda *given, empty=empty: empty)
