"""One study with awkward group names, a table, a law of the user's and a posterior."""

import csv
import json
import os
import re
import shutil
import subprocess
from datetime import date
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pymort
import pytest
from pytest import approx

from frailgrad.experience import read_table
from frailgrad.experience.expose.labels import output_name
from frailgrad.models import Model
from frailgrad.models.baselines import Gompertz
from frailgrad.simulation import simulate

NAMES = ["<script>document.title='run'</script>", "=1+1", "../x"]
TRUTH = Model(Gompertz(5e-5, 0.1))
LAW = """
from dataclasses import dataclass
from frailgrad.models import register
from frailgrad.models.baselines import Gompertz

@register
@dataclass(frozen=True)
class Mine(Gompertz):
    name = "mine"
    aliases = ()
"""
STUDY = """
files: "{a} $(b) 'c'.csv"
out: "my {results}"
by: plan
period: [2015-01-01, 2019-12-31]
laws: mine.py
baselines: mine
frailties: none
table: table.csv
valuation_ages: [60, 70]
interval_draws: 100
parallel_fits: 2
bayes: {draws: 20, burn_in: 40, chains: 2}
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory, frailgrad):
    folder = tmp_path_factory.mktemp("report")
    census = simulate(TRUTH, 3000, period=(date(2015, 1, 1), date(2019, 12, 31)))
    census["id"] = "policy-" + census["id"].astype(str)
    census["plan"] = NAMES * 1000
    census.loc[:9, ["plan", "status"]] = ["nobody dies", "lapsed"]
    census.loc[:9, "exit_date"] = census["entry_date"]
    census.loc[10, "exit_date"] = census.loc[10, "birth_date"]
    census.to_csv(folder / "{a} $(b) 'c'.csv", index=False)
    ages = pd.Series(range(40, 111))
    table = pd.DataFrame({"age": ages, "qx": TRUTH.q(ages), "origin": "simulated"})
    table.to_csv(folder / "table.csv", index=False)
    (folder / "mine.py").write_text(LAW)
    (folder / "study.yaml").write_text(STUDY)
    frailgrad("run", folder / "study.yaml")
    return folder / "my {results}"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_page_reads_top_down_offline_and_holds_no_record(out):
    html = (out / "report.html").read_text(encoding="utf-8")
    page = Page(html)
    sections = "verdict residuals findings epvs rates life-table models tests data methods"
    assert [about["id"] for tag, about in page.tags if tag == "h2"] == sections.split()
    links = [about.get("src") or about.get("href") for _, about in page.tags]
    assert all(link.startswith(("data:", "#")) for link in filter(None, links))
    assert "simulated" in page.text
    assert "table.csv: Its rates come from simulated data" in page.text
    assert "plan = nobody dies: There are no deaths" in page.text
    assert "policy-11" in (out / "rejected.csv").read_text()
    assert "policy-" not in html


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_shows_the_names_as_text_and_prints_the_page(out, tmp_path):
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-sync"
    command = ["chromium", *flags.split(), "--disable-component-update", "--disable-quic"]
    command += [f"--user-data-dir={tmp_path}", (out / "report.html").as_uri()]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 120, "check": True}
    page = Page(subprocess.run([*command, "--dump-dom"], **options).stdout)
    assert "script" not in {tag for tag, _ in page.tags}
    assert all(f"plan = {name}" in page.text for name in NAMES)
    subprocess.run([*command, f"--print-to-pdf={tmp_path / 'page.pdf'}"], **options)
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())) > 5


def test_names_stay_text_in_the_workbook_the_csvs_and_the_paths(out):
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert {row[0].value for row in book["epv"]} == {"plan", *NAMES}
    for path in out.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert "'=1+1" in set(pd.read_csv(out / "epv.csv")["plan"])
    outputs = json.loads((out / "manifest.json").read_text())["outputs"]
    assert all(re.fullmatch(r"(figures/)?\w+\.\w+", name) for name in outputs)
    written = {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}
    assert {name for name in written if name[0] != "."} == {*outputs, "manifest.json"}


def test_no_grouping_column_can_take_the_name_of_a_result_column(out):
    tables = set(out.glob("*.csv")) - {out / "rejected.csv"}
    columns = {name for path in tables for name in pd.read_csv(path, nrows=0)}
    assert {name for name in columns if output_name(name) == name} == {"plan", "year"}


def test_every_table_says_that_its_data_is_simulated(out):
    for path in set(out.glob("*.csv")) - {out / "rejected.csv"}:
        assert (pd.read_csv(path)["origin"] == "simulated").all(), path.name


def test_the_workbook_has_the_numbers_of_the_csvs(out):
    sheet = pd.read_excel(out / "results.xlsx", "epv", engine="openpyxl")
    assert list(sheet["value"]) == approx(list(pd.read_csv(out / "epv.csv")["value"]), rel=1e-15)


def test_pymort_reads_the_graduated_table(out):
    [path] = out.glob("graduated_table_*_x.xml")
    theirs = pymort.MortXML(path.read_text())
    rates = pd.read_csv(out / "life_table.csv")
    rates = rates.query("plan == '../x'").set_index("age")["qx"]
    assert theirs.Tables[0].Values["vals"].to_dict() == rates.to_dict()
    assert "simulated" in theirs.ContentClassification.Comments
    assert list(read_table(path)[0]["qx"]) == list(rates)


def test_the_true_table_expects_the_deaths_in_every_year(out):
    ratios = pd.read_csv(out / "actual_expected.csv").query("model == 'table'")
    by_year, whole = (ratios[ratios["split"] == split] for split in ("year", "all"))
    assert set(by_year["level"]) == {str(year) for year in range(2015, 2020)}
    assert by_year["expected"].sum() == approx(whole["expected"].sum())
    assert abs(whole["actual"].sum() - whole["expected"].sum()) < 3 * whole["actual"].sum() ** 0.5


def test_the_posterior_of_the_users_law_covers_the_truth(out):
    slopes = pd.read_csv(out / "posterior.csv").query("parameter == 'beta'")
    assert len(slopes) == len(NAMES)
    assert (abs(slopes["mean"] - 0.1) < 3 * slopes["sd"]).all()
    assert "Posterior of mine" in (out / "report.html").read_text(encoding="utf-8")
