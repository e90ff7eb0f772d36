"""The examples in the README and the docs run as written, and the pages' links lead somewhere."""

import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from frailgrad.cli import main

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(*words, cwd):
    done = subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_commands(page, cwd):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("frailgrad")]
    return [run("-m", *command, cwd=cwd) for command in commands]


def run_python(page, cwd):
    (cwd / "example.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    return run("example.py", cwd=cwd)


def test_the_readmes_commands(tmp_path):
    _, study, _, exposure = run_commands(CHECKOUT / "README.md", tmp_path)
    assert (tmp_path / study.splitlines()[-1].removeprefix("Report: ")).is_file()
    assert exposure.startswith("sex,age,deaths,")
    assert "simulated" in run_python(CHECKOUT / "README.md", tmp_path)


FOLLOWED = ("extending.md", "python.md")  # by tests/test_manual.py
WITH_PYTHON = [p for p in PAGES[1:] if blocks(p, "python") and p.name not in FOLLOWED]


@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda page: page.name)
def test_the_python_examples(page, tmp_path):
    run_commands(page, tmp_path)
    run_python(page, tmp_path)


def prose(page):
    """Without blocks of code, in which a comment looks like a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def links(page):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_some_page_shows_each_picture():
    assert set(PAGES[1:]) <= {CHECKOUT / path for path, _ in links(PAGES[0])}
    linked = {page.parent / path for page in PAGES for path, _ in links(page)}
    assert set(CHECKOUT.glob("docs/images/*")) <= linked


def test_each_shape_of_file_gives_the_totals_that_its_example_states(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = (CHECKOUT / "docs/data.md").read_text("utf-8").split("\n### ")[1:]
    assert examples
    for example in examples:
        command = re.search(r"^frailgrad (exposure .*)", example, re.M)[1].split()
        files = re.findall(r"^```csv\n(.*?)^```", example, re.M | re.S)
        for name, text in zip([word for word in command if ".csv" in word], files, strict=False):
            Path(name).write_text(text, "utf-8")
        assert main(command) == 0
        table = pd.read_csv(io.StringIO(capsys.readouterr().out))
        stated = re.search(r"gives (\S+) deaths? on (\S+) years", example).groups()
        totals = list(table[["deaths", "central_exposure"]].sum())
        assert totals == pytest.approx([float(n.replace(",", "")) for n in stated], rel=1e-3)
