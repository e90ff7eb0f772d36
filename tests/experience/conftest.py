from itertools import count
from pathlib import Path

import pytest

from frailgrad.experience import read_experience


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def totals():
    """A study's deaths and its years of central exposure."""
    return lambda study: tuple(study.exposure[["deaths", "central_exposure"]].sum())


@pytest.fixture
def write(tmp_path):
    """Write lines to a new file and return its path."""
    numbers = count(1)

    def write(*lines, name=None, encoding="utf-8", end="\n"):
        path = tmp_path / (name or f"file{next(numbers)}.csv")
        path.write_bytes((end.join(lines) + end).encode(encoding))
        return path

    return write


@pytest.fixture
def read(write):
    """Read these lines as a study."""
    return lambda *lines, **settings: read_experience(write(*lines), **settings)


@pytest.fixture
def census(read):
    """Read rows of birth, entry, exit and status."""
    return lambda *rows, **settings: read(
        "birth_date,entry_date,exit_date,status", *rows, **settings
    )


@pytest.fixture
def by_age():
    """One column of a study's exposure table, as a dictionary by age."""

    def by_age(experience, column="central_exposure"):
        return experience.exposure.groupby("age")[column].sum().to_dict()

    return by_age
