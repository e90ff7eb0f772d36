import itertools
import threading

import pytest

from frailgrad.threads import ahead


def test_results_keep_their_order_when_a_later_one_is_ready_first():
    second_done = threading.Event()

    def work(item):
        assert item or second_done.wait(60)
        second_done.set()
        return item

    assert list(ahead(work, range(7))) == list(range(7))


def test_an_error_is_raised_at_its_turn_and_few_items_are_taken_beyond_it():
    items = itertools.count(-2)
    results = ahead(lambda item: 2 / item, items)
    assert [next(results), next(results)] == [-1, -2]
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert next(items) == 3


def test_abandoned_work_is_not_waited_for():
    """The garbage collector may close it in a thread that a wait would deadlock."""
    release, finished = threading.Event(), threading.Event()

    def work(item):
        if item:
            release.wait(5)
            finished.set()

    results = ahead(work, range(3), threads=1)
    next(results)
    results.close()
    assert not finished.is_set()
    release.set()
