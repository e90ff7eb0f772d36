import pytest

from frailgrad import progress
from frailgrad.progress import listening, tracked


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


def said_of(clock, groups, models, seconds):
    lines = []
    with listening(lines.append):
        for _ in tracked(range(groups), "group {}"):
            for _ in tracked(range(models), "model {}"):
                clock[0] += seconds
    return lines


def test_quick_work_says_nothing(clock):
    assert said_of(clock, 4, 5, 0.1) == []


def test_the_time_left_is_that_of_all_the_groups(clock):
    assert said_of(clock, 2, 3, 10) == [
        f"group {group} of 2, about {left} s left"
        for group, left in [(1, 50), (1, 40), (2, 30), (2, 20), (2, 10)]
    ]


def test_with_one_group_it_counts_the_models(clock):
    assert said_of(clock, 1, 2, 600) == ["model 2 of 2, about 10 min left"]


def test_hours_of_work_give_a_line_every_half_minute(clock):
    lines = said_of(clock, 100, 120, 1)
    assert lines[0] == "group 1 of 100, about 3.3 h left"
    assert len(lines) == pytest.approx(12_000 / 30, rel=0.05)


def test_a_loop_that_is_left_early_does_not_speak_for_the_next(clock):
    lines = []
    with listening(lines.append):
        for _ in tracked(range(9), "first {}"):
            break
        for _ in tracked(range(2), "second {}"):
            clock[0] += 5
    assert lines == ["second 2 of 2, about 5 s left"]
