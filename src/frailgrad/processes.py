"""Work on each group in several processes, for stages whose time goes to Python.

Only the workflow allows more than one core, so `frailgrad.run` never forks its caller.
"""

from __future__ import annotations

import gc
import multiprocessing
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import Context, ContextVar
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from frailgrad.progress import tracked

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = ContextVar("cores", default=1)
# So a few large groups are never in memory together, and a few small ones wait for no process.
_FEWEST_FOR_A_PROCESS = 4
# Windows cannot fork, and the system libraries of macOS may crash in a forked process.
_CAN_FORK = sys.platform == "linux"


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    token = CORES.set(count)
    try:
        yield
    finally:
        CORES.reset(token)


def processes_for(items: int, cores: int) -> int:
    return max(min(cores, items // _FEWEST_FOR_A_PROCESS), 1) if _CAN_FORK else 1


def each(function: Callable[[Item], Result], items: Sequence[Item], words: str) -> list[Result]:
    """The function's result for each item, in order. `words` are those of `tracked`.

    It may run in a copy of this process, so it must return all that it finds. If it fails there,
    for any reason, the item is worked on again here, and so any error is that of the first item.
    """
    if (count := processes_for(len(items), CORES.get())) == 1:
        return [function(item) for item in tracked(items, words)]
    with closing(_Helpers()) as helpers:
        for first in range(count):
            with suppress(OSError):  # The system may allow no more processes.
                helpers.start(function, items, range(first, len(items), count))
        results = []
        for place, item in enumerate(tracked(items, words)):
            sent = helpers.result(place)
            results.append(pickle.loads(sent) if sent else function(item))
        return results


class _Helpers:
    """Forked processes, each of which sends its results down a pipe."""

    def __init__(self) -> None:
        self._processes: list[Any] = []
        self._awaited: dict[Any, list[int]] = {}
        self._sent: dict[int, bytes] = {}

    def start(self, function: Callable[[Item], Any], items: Sequence[Item], places: range) -> None:
        reader, writer = multiprocessing.Pipe(duplex=False)
        own, readers = [items[place] for place in places], [*self._awaited, reader]
        # In a context of its own, it has one core and says nothing of its progress.
        process = multiprocessing.get_context("fork").Process(
            target=Context().run, args=(_work, function, own, writer, readers)
        )
        with writer:
            process.start()
        self._processes.append(process)
        self._awaited[reader] = list(places)

    def result(self, place: int) -> bytes:
        """It is pickled, or empty if no process gave it. Others are taken as they come."""
        while any(place in places for places in self._awaited.values()):
            for reader in wait([reader for reader, places in self._awaited.items() if places]):
                self._receive(reader)
        return self._sent.pop(place, b"")

    def _receive(self, reader: Any) -> None:
        places = self._awaited[reader]
        try:
            self._sent[places.pop(0)] = reader.recv_bytes()
        except (EOFError, OSError):
            places.clear()

    def close(self) -> None:
        for reader in self._awaited:
            reader.close()
        for process in self._processes:
            process.join()


def _work(
    function: Callable[[Item], Any], items: list[Item], pipe: Connection, readers: list[Connection]
) -> None:
    """It stops after any item that no one is left to read, as when the run is killed."""
    for reader in readers:
        reader.close()
    gc.freeze()  # A search for garbage would copy all the memory that it shares.
    for item in items:
        try:
            result = pickle.dumps(function(item), pickle.HIGHEST_PROTOCOL)
        except Exception:
            result = b""
        try:
            pipe.send_bytes(result)
        except OSError:
            return
