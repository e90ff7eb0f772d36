import re

import numpy as np
import pandas as pd
import pytest

from frailgrad.errors import InputError
from frailgrad.files import write
from frailgrad.papers import gather, regenerate
from frailgrad.papers.latex import latex
from frailgrad.papers.paper import Tabulation
from frailgrad.papers.sources import Sources
from frailgrad.settings.papers import Papers, paper_files

NAME = "2023-rating-up"


def publish(folder, **inputs):
    results = regenerate(NAME, paper_files(NAME, Papers(inputs=inputs)), 1)
    for path, content in results.items():
        write(folder / path, content)
    front, lines = gather(folder, [NAME])
    for path, content in front.items():
        write(folder / path, content)
    return lines


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    lines = publish(folder)
    assert "tables and figures: 1 reproduced, 1 explained, 2 differs\n" in lines[0]
    assert lines[0].endswith("numbers: 171 reproduced, 76 explained, 20 differs, 2 unavailable")
    return folder


def test_the_ledger_keeps_the_printed_digits(folder):
    rows = pd.read_csv(folder / "ledger.csv", dtype=str)
    columns = "paper item quantity key published computed tolerance status reason"
    assert list(rows.columns[:9]) == columns.split()
    assert "0.001630" in set(rows["published"])
    assert pd.read_csv(folder / "ledger.csv")["published"].dtype == float


def test_the_front_page_opens_with_a_figure_a_claim_and_two_verdicts(folder):
    first = (folder / "index.html").read_text(encoding="utf-8").split("<section>")[1]
    card = re.sub(r"<(?!img)[^>]*>", "", first.split("</section>")[0])
    for expected in ("<img", "It claims:", "own terms: holds", "sound refit: does not hold"):
        assert expected in card


def test_every_link_leads_to_a_file(folder):
    for page in (folder / "index.html", folder / NAME / "index.html"):
        text = page.read_text(encoding="utf-8")
        links = re.findall(r'(?:href|src)="([^"#]+)"', text)
        assert links
        assert [link for link in links if not (page.parent / link).is_file()] == []
        assert "was replaced" not in text
    assert (folder / NAME / "figure-1.pdf").read_bytes().startswith(b"%PDF")


def test_a_replaced_input_is_announced_and_its_name_stays_text(tmp_path):
    ages = np.arange(40, 90)
    deaths = np.random.default_rng(2).poisson(3000 * 5e-5 * np.exp(0.09 * ages))
    path = tmp_path / "R&D.csv"
    table = pd.DataFrame({"Age": ages, "Deaths": deaths, "Exposure": 3000.5})
    table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    lines = publish(tmp_path / "out", term_experience=path)
    assert "an input was replaced" in lines[0]
    for page in ("index.html", f"{NAME}/index.html"):
        text = (tmp_path / "out" / page).read_text(encoding="utf-8")
        assert "An input was replaced" in text
        assert "R&amp;D.csv" in text
        assert str(tmp_path) not in text
    reasons = pd.read_csv(tmp_path / "out" / "ledger.csv")["reason"]
    assert reasons.str.match("An input was replaced. The computed value is from your R&D.csv").all()
    assert (
        r"From R\&D.csv, by the method of" in (tmp_path / "out" / NAME / "table-1.tex").read_text()
    )
    assert not list((tmp_path / "out" / NAME).glob("reconstructed*"))


def test_an_input_is_replaced_by_its_content_and_not_its_place(tmp_path):
    printed, copy = paper_files(NAME, Papers())["term_experience"], tmp_path / "copy.csv"
    copy.write_bytes("\r\n".join([*printed.read_text().splitlines(), ""]).encode())
    assert Sources(NAME, {"term_experience": copy}).replaced == []


def test_2013_reruns_on_tables_with_other_ages(recompute, tmp_path):
    """A Gompertz table of the thesis's slope gives its alpha back."""
    ages = np.arange(35, 106)
    central = 2e-5 * np.exp(0.1 * ages)
    path = tmp_path / "new.csv"
    pd.DataFrame({"age": ages, "qx": central / (1 + central / 2)}).to_csv(path, index=False)
    new = recompute("2013-pensions", insurer_table=path)
    assert new.rows["computed"].iloc[0] == pytest.approx(2e-5)
    assert list(new.table("table-3.1").index) == list(ages)
    assert not new.rows["departures"].str.contains("alpha|another table").any()
    assert not any(item.startswith("table-1") for item, *_ in new.differing())


@pytest.mark.parametrize(
    ("name", "given", "ages", "message"),
    [
        ("2013-pensions", "ke_table", range(70, 90), "both sides of 65"),
        ("2013-pensions", "ke_table", range(64, 67), "too few ages"),
        ("2019-mixture", "aki_rates", range(20, 58), "8 ages or more in common"),
        ("2019-mixture", "aki_rates", None, "cannot be read"),
    ],
)
def test_a_table_that_a_paper_cannot_use_is_refused(tmp_path, name, given, ages, message):
    path = tmp_path / "new.csv"
    if ages:
        pd.DataFrame({"age": ages, "qx": 0.01}).to_csv(path, index=False)
    with pytest.raises(InputError, match=message):
        regenerate(name, paper_files(name, Papers(inputs={given: path})), 1)


def test_latex_escapes_text_and_keeps_digits():
    frame = pd.DataFrame({"p_value": {"a&b": 0.5, "c": np.nan}}).rename_axis("name")
    text = latex(Tabulation("table", "At 5%", frame, {"p_value": ".3f"}), "Source")
    for expected in (r"\caption*{At 5\%. Source.}", "p-value", r"a\&b & 0.500 \\", r"c &  \\"):
        assert expected in text


def test_latex_wraps_text_that_is_too_wide_for_a_page():
    frame = pd.DataFrame({"value": [1.5], "note": ["many words " * 20]})
    assert r"\begin{longtable}{rp{" in latex(Tabulation("table", "Notes", frame), "Source")
