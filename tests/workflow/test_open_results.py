"""A result that is open in Excel stops the work before any result is changed."""

import errno
import os
import sys
from contextlib import chdir, contextmanager
from pathlib import Path

import pytest

import frailgrad
from frailgrad.cli import main
from frailgrad.errors import InputError

READING, READING_AND_WRITING, NOTHING = 1, 3, 0
"""What a program lets others do with a file. Excel allows reading."""


@contextmanager
def held(path, sharing=READING):
    """Windows holds the file itself. Elsewhere, opening it fails as it would there."""
    if sys.platform == "win32":
        import _winapi as api

        access = api.GENERIC_READ | api.GENERIC_WRITE
        handle = api.CreateFile(str(path), access, sharing, 0, api.OPEN_EXISTING, 0, 0)
        try:
            yield
        finally:
            api.CloseHandle(handle)
        return
    really_open = Path.open

    def refusing(self, mode="r", *others, **named):
        if self.resolve() == path and (mode not in ("r", "rb") or sharing == NOTHING):
            raise PermissionError(errno.EACCES, "Permission denied", str(self))
        return really_open(self, mode, *others, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        yield


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*.*") if path.suffix != ".log"}


@pytest.mark.parametrize("sharing", [READING, NOTHING])
@pytest.mark.parametrize("name", ["results.xlsx", "epv.csv"])
def test_an_open_result_stops_snakemake(project, name, sharing):
    project.configure(interest=0.03)
    before = contents(project.out)
    with held(project.out / name, sharing):
        project.snakemake(status=2)
    assert f"{Path('results/small', name)}: open in another program" in project.said
    assert contents(project.out) == before


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses to rename an open file")
def test_so_does_one_that_can_be_written_but_not_removed(project):
    project.configure(interest=0.03)
    with held(project.out / "epv.csv", READING_AND_WRITING):
        project.snakemake(status=2)
    assert "epv.csv: open in another program" in project.said


def test_a_result_that_stays_may_be_open(project):
    project.configure(interest=0.03)
    with held(project.out / "exposure.csv"):
        project.snakemake("--forceall", "--dry-run")
        project.snakemake("--forceall", status=2)
        project.snakemake()
    assert project.interest() == {0.03}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace a read-only file")
def test_a_read_only_result_is_replaced(project, monkeypatch):
    project.configure(interest=0.03)
    (path := project.out / "epv.csv").chmod(0o444)
    access = os.access  # which lets root write anything
    monkeypatch.setattr(os, "access", lambda p, *a, **k: p != path and access(p, *a, **k))
    with held(path):
        project.snakemake()
    assert project.interest() == {0.03}


def test_an_open_result_stops_the_command(project, capsys):
    before = contents(project.out)
    with chdir(project.folder), held(project.out / "results.xlsx"):
        assert main(["run", "deaths.csv", "--out", "results/small"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "results.xlsx: open in another program" in line
    assert "Close it" in line
    assert contents(project.out) == before


def test_an_open_result_stops_saving(project):
    results, before = frailgrad.load(project.out), contents(project.out)
    with held(project.out / "tests.csv"), pytest.raises(InputError, match=r"tests\.csv: open in"):
        results.save(project.out)
    assert contents(project.out) == before


def test_an_open_table_stops_a_comparison(project, capsys):
    out = project.folder / "changes"
    out.mkdir()
    (out / "compared_epvs.csv").write_text("old")
    with held(out / "compared_epvs.csv"):
        assert main(["compare", str(project.out), str(project.out), "--out", str(out)]) == 2
    assert "compared_epvs.csv: open in another program" in capsys.readouterr().err
    assert contents(out) == {out / "compared_epvs.csv": b"old"}
