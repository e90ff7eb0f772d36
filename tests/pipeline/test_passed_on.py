"""Every spelling of an argument for Snakemake means the same."""

import pytest
from snakemake.cli import get_argument_parser

from frailgrad.cli import main
from frailgrad.errors import InputError
from frailgrad.pipeline.folder import Folder
from frailgrad.pipeline.passed_on import PROFILES, resolved


@pytest.fixture
def read(tmp_path, monkeypatch):
    """What Snakemake makes of the words, for a study whose results are in `out`."""
    monkeypatch.chdir(tmp_path)
    folder = Folder(tmp_path / "out", "out")
    folder.write_record("write_report", {"files": ["index.html"]})
    return lambda words: get_argument_parser().parse_args(resolved(words.split(), folder))


@pytest.mark.parametrize(
    ("words", "page"),
    [
        ("--report report.html", "report.html"),
        ("--report=report.html", "report.html"),
        ("--report -c1", "snakemake-report.html"),
        ("--report -- epv.csv", "snakemake-report.html"),
        ("--reporter=html", "snakemake-report.html"),
        ("--reporter html --report-html-p=report.html", "report.html"),
    ],
)
def test_snakemakes_report_goes_in_the_working_folder(read, tmp_path, words, page):
    given = read(words)
    assert (given.report or given.report_html_path) == tmp_path / page


@pytest.mark.parametrize("flag", ["--profile ", "--profile=", "--prof ", "--profi="])
def test_the_slurm_profile_is_ours(read, flag):
    given = read(f"slurm {flag}slurm --profile mine --jobname slurm")
    assert given.profile == [str(PROFILES / "slurm"), "mine"]
    assert (given.targets, given.jobname) == (["slurm"], "slurm")


@pytest.mark.parametrize("flag", ["--directory ", "--directory=", "--dir ", "-d ", "-d", "-nd "])
def test_the_only_directory_is_the_results_folder(read, tmp_path, flag):
    assert read(f"{flag}out").directory == tmp_path / "out"
    with pytest.raises(InputError, match="--out"):
        read(f"{flag}elsewhere")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--report=out/report.html", "would replace a result"),
        ("--report out/index.html", "would replace a result"),
        ("--configfile=mine.yaml", "Use a study file"),
        ("--no-such-flag", "unrecognized arguments"),
    ],
)
def test_what_would_break_the_study_is_refused(read, tmp_path, capsys, in_process, words, message):
    (tmp_path / "deaths.csv").write_text("age,deaths,exposure\n60,10,1000\n")
    assert main(["run", "deaths.csv", "--out", "out", "--", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "out").iterdir()] == [".frailgrad"]
