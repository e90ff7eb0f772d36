"""Lines that say how far long work has come, and how long it has left.

Nothing is said unless someone is `listening`, or in the first seconds of the work. A listener that
has a bar is also shown the share that is done, several times a second.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeVar

Item = TypeVar("Item")
_FIRST_SECONDS, _MOST_SECONDS = 3.0, 30.0
_SHOWN_SECONDS = 0.1
Show = Callable[[str, float], None]
"""Takes words, and the share of the work that is done."""


class Meter:
    """One piece of work, timed from when this is made. Its lines grow rarer as it goes on."""

    def __init__(self) -> None:
        self._started = monotonic()
        self._due = self._started + _FIRST_SECONDS

    def reached(self, share: float, words: str) -> None:
        listener, now = _listener.get(), monotonic()
        if listener and listener.show and now >= listener.next_shown:
            listener.next_shown = now + _SHOWN_SECONDS
            listener.show(words, share)
        if listener and 0 < share < 1 and now >= self._due:
            spent = now - self._started
            self._due = now + min(max(spent / 4, _FIRST_SECONDS), _MOST_SECONDS)
            listener.say(f"{words}, about {_rounded(spent * (1 - share) / share)} left")


@dataclass
class _Loop:
    words: str
    total: int
    done: int = 0
    meter: Meter = field(default_factory=Meter)


@dataclass
class _Listener:
    say: Callable[[str], None]
    show: Show | None
    next_shown: float = 0.0
    loops: list[_Loop] = field(default_factory=list)


_listener = ContextVar[_Listener | None]("listener", default=None)


@contextmanager
def listening(say: Callable[[str], None], show: Show | None = None) -> Iterator[None]:
    token = _listener.set(_Listener(say, show))
    try:
        yield
    finally:
        _listener.reset(token)


def say(text: str) -> None:
    if listener := _listener.get():
        listener.say(text)


def tracked(items: Collection[Item], words: str) -> Iterator[Item]:
    """The items, with lines such as `fitting model {}`, where {} becomes `3 of 12`.

    A loop inside another speaks through the outer one, so the time left is that of the whole.
    """
    if not (listener := _listener.get()) or len(items) < 2:
        yield from items
        return
    loops, depth = listener.loops, len(listener.loops)
    loops.append(loop := _Loop(words, len(items)))
    try:
        for loop.done, item in enumerate(items):
            share, outer = 0.0, loops[0]
            for each in reversed(loops):
                share = (each.done + share) / each.total
            outer.meter.reached(share, outer.words.format(f"{outer.done + 1} of {outer.total}"))
            yield item
    finally:
        del loops[depth:]


def _rounded(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
