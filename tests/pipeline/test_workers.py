"""Workers, given functions of the standard library for jobs."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from frailgrad.pipeline import workers


@pytest.fixture(autouse=True)
def stopped(monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE", 0.05)
    yield
    workers.stop()


def test_jobs_share_a_process_unless_their_laws_differ():
    first, again, other = (workers.call(laws, "os:getpid") for laws in ([], [], ["mine.py"]))
    assert first == again
    assert len({first, other, os.getpid()}) == 3


def test_a_job_does_not_wait_for_a_long_one():
    first = workers.call([], "os:getpid")
    with ThreadPoolExecutor() as pool:
        long_job = pool.submit(workers.call, [], "time:sleep", 600)
        while not workers._pool.idle[()].empty():
            time.sleep(0.01)
        assert workers.call([], "os:getpid") != first
        workers.stop()
        with pytest.raises(ChildProcessError, match="its process ended"):
            long_job.result()


def test_a_job_may_print_and_read_and_raise():
    assert workers.call([], "builtins:print", "a user's law says this") is None
    assert workers.call([], "sys:stdin.read") == ""
    with pytest.raises(ValueError, match="invalid literal"):
        workers.call([], "builtins:int", "x")
