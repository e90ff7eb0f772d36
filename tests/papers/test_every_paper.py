import csv
import hashlib
import re
from collections import Counter

import numpy as np
import pytest
from pydantic import ValidationError

from frailgrad.papers.counts import counts, exhibits
from frailgrad.papers.ledger import Attempt, ledger
from frailgrad.papers.paper import Plot
from frailgrad.papers.verdicts import FAILS, HOLDS, TIE, UNKNOWN
from frailgrad.resources import ROOT
from frailgrad.settings.papers import DATA, INPUTS, PAPERS, Papers, paper_files


@pytest.mark.parametrize("name", PAPERS)
def test_every_printed_number_has_a_row(as_printed, name):
    printed = 0
    for path in (DATA / name / "printed").iterdir():
        _, *rows = csv.reader(path.read_text().splitlines())
        printed += sum(bool(cell) for row in rows for cell in row[1:])
    rows = as_printed(name).rows
    assert len(rows) == printed
    assert rows["computed"].isna().equals(rows["status"] == "unavailable")


@pytest.mark.parametrize("name", PAPERS)
def test_every_departure_is_needed(as_printed, name):
    run = as_printed(name)
    tried = [attempt for attempt in run.paper.attempts if isinstance(attempt, Attempt)]
    departures = {departure for attempt in tried for departure in attempt.departures}
    assert len({departure.name for departure in departures}) == len(departures)
    assert bool(departures) == (name != "2021-graduation")
    for departure in departures:
        without = ledger(run.sources.printed, [a for a in tried if departure not in a.departures])
        lost = (run.rows["status"] == "explained") & (without["status"] == "differs")
        assert lost.any(), departure.name


@pytest.mark.parametrize("name", PAPERS)
def test_every_number_that_differs_has_its_cause(as_printed, name):
    run = as_printed(name)
    for row in run.rows.query("status == 'differs'").itertuples():
        causes = [a.cause for a in run.paper.attempts if a.item == row.item and a.cause]
        assert sum(cause in row.reason for cause in set(causes)) == 1, row


@pytest.mark.parametrize("name", PAPERS)
def test_every_figure_has_its_source_labelled_axes_and_a_legend(as_printed, name):
    for plot in (part for part in as_printed(name).paper.parts if isinstance(part, Plot)):
        figure = plot.captioned(name)
        assert figure.get_suptitle().split() == [name, *plot.caption.split()]
        assert any(axes.get_xlabel() for axes in figure.axes), plot.name
        assert figure.axes[0].get_ylabel() or figure.get_supylabel(), plot.name
        assert figure.legends, plot.name
        assert all(np.isfinite(line.get_ydata()).any() for line in figure.axes[0].lines), plot.name


def test_the_digests_are_those_of_the_printed_inputs():
    for name, given in INPUTS.items():
        if given.folder:
            content = (DATA / given.folder / "inputs" / f"{name}.csv").read_bytes()
            digest = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
            assert digest.startswith(given.digest)


def test_a_replacement_reaches_only_the_papers_that_read_it(tmp_path):
    new = tmp_path / "new.csv"
    settings = Papers(inputs={"term_experience": new})
    reached = [name for name in settings.names if new in paper_files(name, settings).values()]
    assert reached == ["2021-graduation", "2023-rating-up"]


@pytest.mark.parametrize(
    ("given", "hint"),
    [
        ({"names": ["2023"]}, "Did you mean '2023-rating-up'"),
        ({"names": "2019-mixtrue"}, "Did you mean '2019-mixture'"),
        ({"inputs": {"ke_tabel": "x.csv"}}, "Did you mean 'ke_table'"),
    ],
)
def test_an_unknown_name_gets_the_near_one(given, hint):
    with pytest.raises(ValidationError, match=hint):
        Papers(**given)


@pytest.mark.parametrize("name", PAPERS)
def test_every_status_follows_from_its_printed_number(as_printed, name):
    """Each number is moved, up and then down, by just over twice its tolerance."""
    run = as_printed(name)
    matched = run.rows[run.rows["status"].isin(["reproduced", "explained"])]
    for sign in (1, -1):
        printed = {item: table.copy() for item, table in run.sources.printed.items()}
        for row in matched.itertuples():
            bound = row.published.startswith("<")
            moved = row.computed + sign * (2.1 * row.tolerance + abs(row.computed) * 0.01)
            printed[row.item].loc[row.key, row.quantity] = "<1e-300" if bound else f"{moved:.17g}"
        rows = ledger(printed, run.paper.attempts).loc[matched.index]
        # A few land on what another attempt gives, and then say so.
        kept = rows[rows["status"] != "differs"]
        assert (kept["computed"] != matched.loc[kept.index, "computed"]).all()
        assert len(kept) < 0.02 * len(matched)


@pytest.mark.parametrize(
    ("name", "solved", "with_frailty"),
    list(zip(PAPERS, [1474, 0, 0, 6, 76], [0, 45, 0, 0, 0], strict=True)),
)
def test_what_was_solved_and_what_depends_on_a_frailty(as_printed, name, solved, with_frailty):
    run = as_printed(name)
    found = counts(run.paper, run.rows)
    assert (found["solved"], found["reproduced_with_frailty"]) == (solved, with_frailty)
    assert run.rows["solved"].equals(run.rows["reason"].str.contains("Matched.*solved from"))


def test_a_table_is_as_strong_as_its_weakest_number(as_printed):
    run = as_printed("2022-joint-life")
    assert exhibits(run.paper, run.rows) == {
        "table-1": "differs",
        **dict.fromkeys(["table-2", "figure-1", "figure-2", "figure-3"], "unavailable"),
        **dict.fromkeys(["figure-4", "figure-5"], "redrawn"),
    }


@pytest.mark.parametrize("name", PAPERS)
def test_the_docs_give_these_counts_verdicts_and_departures(as_printed, name):
    docs, run = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8"), as_printed(name)
    found, main = counts(run.paper, run.rows), run.paper.conclusions[0]
    numbers = [*found["counts"].values(), found["reproduced_with_frailty"], found["solved"]]
    for row in (found["exhibit_counts"].values(), numbers):
        assert f"| {name} | {' | '.join(f'{count:,}' for count in row)} |" in docs
    assert f"| {main.claim} | {main.own_terms.outcome} | {main.refitted.outcome} |" in docs
    for departure in set(run.rows["departures"].str.split("; ").explode()) - {""}:
        assert f"| {name[:4]} | {departure}" in docs


def test_the_readme_gives_the_totals(as_printed):
    found = [counts(run.paper, run.rows) for run in map(as_printed, PAPERS)]
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    claims = [claim for run in map(as_printed, PAPERS) for claim in run.paper.conclusions]
    own, second = (
        Counter(getattr(c, x).outcome for c in claims) for x in ("own_terms", "refitted")
    )
    assert (
        f"{len(claims)} conclusions, {own[HOLDS]} hold on their own terms. After a sound refit "
        f"{second[HOLDS]} hold, {second[TIE]} are ties, {second[FAILS]} do not hold and "
        f"{second[UNKNOWN]} cannot be told"
    ) in text
    for key, what in [("exhibit_counts", "tables and figures"), ("counts", "printed numbers")]:
        total = sum((Counter(each[key]) for each in found), Counter())
        [sentence] = re.findall(rf"{total.total():,} {what}[^.]*\.", text)
        assert all(re.search(rf"\b{count:,}\b", sentence) for count in total.values()), total
