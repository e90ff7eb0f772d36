"""The processes in which jobs run. Small jobs share one, and so import the libraries once."""

from __future__ import annotations

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from queue import Empty, LifoQueue
from typing import Any

from frailgrad.processes import CORES, using_cores

# About the cost of starting a process. Another is started for a job that has waited this long.
_PATIENCE = 1.0
# The libraries get one thread, which gives the same bytes on machines of any size.
_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
_PYTHON = sys.executable

Worker = subprocess.Popen[bytes]


class _Pool:
    """A user's laws stay registered in a process, so studies share one only if theirs are alike."""

    def __init__(self) -> None:
        self.idle: dict[tuple[str, ...], LifoQueue[Worker]] = {}
        self.spare: Worker | None = None
        self.started: list[Worker] = []
        self.has_grown = False
        self.closed = False
        self.lock = threading.RLock()

    def call(
        self, laws: tuple[str, ...], function: str, arguments: tuple[Any, ...], hurry: bool
    ) -> Any:
        with self.lock:
            if laws not in self.idle:
                self.idle[laws] = LifoQueue()
                self.idle[laws].put(self.spare or self.start())
                self.spare = None
        idle = self.idle[laws]
        try:
            worker = idle.get(timeout=0 if hurry and not self.has_grown else _PATIENCE)
        except Empty:
            # The job goes to the new worker, or to an old one if that is free first.
            self.has_grown = True
            threading.Thread(target=self._add, args=[idle], daemon=True).start()
            worker = idle.get()
        if worker.poll() is not None and not self.closed:
            worker = self.start()
        try:
            return _ask(worker, function, arguments)
        finally:
            idle.put(worker)

    def start(self, *modules: str) -> Worker:
        with self.lock:
            self.started.append(worker := _start(modules))
            if self.closed:
                worker.kill()
        return worker

    def close(self) -> None:
        with self.lock:
            self.closed = True
            for worker in self.started:
                worker.kill()
                worker.wait()

    def _add(self, idle: LifoQueue[Worker]) -> None:
        worker = self.start("frailgrad.pipeline.job", "frailgrad.experience")
        with suppress(ChildProcessError):
            _ask(worker, "os:getpid", ())
        idle.put(worker)


_pool = _Pool()


def warm_up(*modules: str) -> None:
    """If there is a second core, start a worker while the caller goes on.

    It imports each module, and calls each `module:function`.
    """
    if (os.cpu_count() or 1) > 1 and not _pool.spare:
        _pool.spare = _pool.start(*modules)


def call(laws: Sequence[str], function: str, *arguments: Any, hurry: bool = False) -> Any:
    """Call `module:function` in a worker, with these `CORES`. What it raises is raised here.

    In a `hurry`, the second worker is started as soon as the first is found busy.
    """
    result = _pool.call(tuple(laws), function, arguments, hurry)
    if isinstance(result, Exception):
        raise result
    return result


@atexit.register
def stop() -> None:
    """End every worker. Jobs that are running or waiting fail."""
    global _pool
    old, _pool = _pool, _Pool()
    old.close()


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and no garbage, and are quicker if none is looked for."""
    loaded = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:
            gc.freeze()
        gc.enable()


def _ask(worker: Worker, function: str, arguments: tuple[Any, ...]) -> Any:
    assert worker.stdin and worker.stdout
    try:
        pickle.dump((function, arguments, CORES.get()), worker.stdin)
        worker.stdin.flush()
        return pickle.load(worker.stdout)
    except (OSError, EOFError):
        raise ChildProcessError(
            f"its process ended with status {worker.wait()}, perhaps for want of memory"
        ) from None


def _start(modules: Sequence[str]) -> Worker:
    environment = {
        **os.environ,
        **{f"{name}_NUM_THREADS": "1" for name in _THREADS},
        # Keep freed memory for the next array of draws, in place of asking the system again.
        "MALLOC_MMAP_THRESHOLD_": str(2**24),
        "MALLOC_TRIM_THRESHOLD_": str(2**26),
        "VECLIB_MAXIMUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(str(Path(place).resolve()) for place in sys.path),
        "PYTHONUTF8": "1",
        # Workers share our standard error, and one log must not mix two encodings.
        "PYTHONIOENCODING": f"{getattr(sys.__stderr__, 'encoding', 'utf-8')}:backslashreplace",
    }
    command = [_PYTHON, "-P", "-m", __name__, str(os.getpid()), *modules]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _serve(parent: str, *modules: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=[int(parent)], daemon=True).start()
    # The pipes move off the standard streams, where a library or a user's law might use them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with importing(), suppress(Exception):  # the job that needs a module reports its fault
        for module in modules:
            if callable(found := resolve_name(module)):
                found()
    while requests.peek(1):
        function, arguments, cores = pickle.load(requests)
        try:
            with using_cores(cores):
                result = resolve_name(function)(*arguments)
        except Exception as error:
            result = error
        pickle.dump(result, replies)
        replies.flush()
        gc.collect()  # A sample refers to itself, and would keep its lives through the next job.


def _end_with(parent: int) -> None:
    """If the run is killed, its jobs stop too. Windows lets each finish, and then its worker."""
    while os.name == "posix":
        if os.getppid() != parent:
            os._exit(1)
        time.sleep(0.1)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
