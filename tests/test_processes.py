import os
import sys

import pytest

from frailgrad.processes import each, using_cores

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def on(cores, function, count=12):
    with using_cores(cores):
        return each(function, range(count), "item {}")


@pytest.mark.parametrize(
    ("cores", "count", "helpers"), [(1, 12, 0), (2, 7, 0), (2, 12, 2), (9, 12, 3)]
)
def test_results_keep_their_order_and_the_cores_are_not_exceeded(cores, count, helpers):
    results = on(cores, lambda item: (item, os.getpid(), "x" * 100_000), count)
    assert [item for item, *_ in results] == list(range(count))
    assert len({pid for _, pid, _ in results} - {os.getpid()}) == helpers


def test_the_error_is_that_of_the_first_item_to_fail():
    def work(item):
        if item in (5, 6):
            raise LookupError(f"item {item}")

    with pytest.raises(LookupError, match="item 5"):
        on(2, work)


def test_what_a_process_cannot_give_is_worked_out_without_it():
    here = os.getpid()

    def work(item):
        if item == 4 and os.getpid() != here:
            os._exit(1)
        return (lambda: item) if item == 3 else item  # A function cannot be sent back.

    results = on(2, work)
    assert [x() if callable(x) else x for x in results] == list(range(12))


def test_a_helper_starts_no_others():
    def work(_):
        return set(each(lambda _: os.getpid(), range(12), "item {}")) == {os.getpid()}

    assert all(on(2, work))
