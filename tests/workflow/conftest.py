import io
import re
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from frailgrad.pipeline.starting import command

CHECKOUT = Path(__file__).parents[2]
SMALL = {"files": ["deaths.csv"], "baselines": ["gompertz"], "frailties": ["none", "gamma"]}
SMALL |= {"opening_age": 55, "products": ["annuity_due"], "interval_draws": 100}


@dataclass
class Project:
    """A working folder with a config.yaml, in which `snakemake` runs the checkout's workflow."""

    folder: Path
    snakefile: Path = CHECKOUT / "Snakefile"
    said: str = ""

    @property
    def out(self):
        return self.folder / "results" / "small"

    def configure(self, others=None, **changes):
        config = {"studies": {"small": SMALL | changes}}
        for key, value in (others or {}).items():
            config[key] = config["studies"] | value if key == "studies" else value
        (self.folder / "config.yaml").write_text(yaml.safe_dump(config))

    def snakemake(self, *words, status=0):
        """The rules of the jobs that ran, or would run, without those that are only targets."""
        words = ["--snakefile", str(self.snakefile), "--cores", "2", *map(str, words)]
        output = io.StringIO()
        with chdir(self.folder), redirect_stdout(output), redirect_stderr(output):
            ended = command(words)
        self.said = output.getvalue()
        assert ended == status, self.said
        return jobs_in(self.said)

    def snapshot(self):
        files = (path for path in (self.folder / "results").rglob("*") if path.is_file())
        return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}

    def interest(self):
        return set(pd.read_csv(self.out / "epv.csv")["interest"])


def jobs_in(log):
    job = r"^(?:local)?(?:rule|checkpoint) (\w+):\n    input: .*\n    output:"
    return sorted(re.findall(job, log, re.M))


@pytest.fixture(scope="session")
def built(tmp_path_factory, deaths, run_in_process):
    """A project whose one small study is up to date. Copy it before changing it."""
    project = Project(tmp_path_factory.mktemp("built") / "a project")
    project.folder.mkdir()
    # Snakemake compares a file of over a megabyte by its time alone, unless told otherwise.
    deaths().assign(remark="x" * 30_000).to_csv(project.folder / "deaths.csv", index=False)
    project.configure()
    with pytest.MonkeyPatch.context() as patch:
        run_in_process(patch)
        patch.setattr("frailgrad.report.drawing.figure_bytes", lambda figure: b"")
        project.snakemake()
    return project


@pytest.fixture
def project(built, tmp_path, in_process, no_figures):
    """A copy of `built` that has lost its timestamps, as with `cp -r`."""
    return Project(shutil.copytree(built.folder, tmp_path / "copy", copy_function=shutil.copy))


@pytest.fixture
def new_project(tmp_path, deaths, in_process, no_figures):
    project = Project(tmp_path)
    deaths().to_csv(tmp_path / "deaths.csv", index=False)
    project.configure()
    return project


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def frailgrad():
    """Run the command as a user would, and insist on the exit status."""

    def run(*words, status=0, **options):
        command = [sys.executable, "-m", "frailgrad", *map(str, words)]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def deaths():
    """Simulated Poisson deaths from Gompertz with alpha 5e-5 and beta 0.1, for one year."""

    def table(year=2020, level=1.0):
        age = np.arange(50, 90)
        mean = 20_000 * level * 5e-5 * np.exp(0.1 * (age + 0.5))
        died = np.random.default_rng(year).poisson(mean)
        return pd.DataFrame({"year": year, "age": age, "deaths": died, "exposure": 20_000})

    return table


@pytest.fixture(scope="session")
def rebuilt():
    """The scripts whose steps finish in a folder while `action` runs."""

    def watch(folder, action):
        def records():
            found = (folder / ".frailgrad" / "steps").glob("*.json")
            return {(path.stem, path.stat().st_mtime_ns) for path in found}

        before = records()
        action()
        return sorted(name.partition("-")[0] for name, _ in records() - before)

    return watch
