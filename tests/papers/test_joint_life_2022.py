import shutil

import pytest

from frailgrad.errors import InputError
from frailgrad.files import write_csv
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma
from frailgrad.models.joint import JointModel
from frailgrad.papers.joint_life_2022.checks import Printed
from frailgrad.papers.joint_life_2022.pricing import AS_STATED, Pricing
from frailgrad.papers.ledger import ledger
from frailgrad.papers.paper import Plot
from frailgrad.papers.sources import Sources
from frailgrad.simulation import simulate_couples

NAME = "2022-joint-life"


@pytest.fixture
def run(as_printed):
    return as_printed(NAME)


@pytest.fixture
def pricing(run):
    return Pricing(Printed(run.sources).model, run.sources.constants)


def test_the_four_annuities(pricing):
    expected = [13.979514, 14.084445, 13.826554, 13.932381]
    assert pricing.annuities.tolist() == pytest.approx(expected, abs=5e-7)
    assert pricing.premiums.iloc[0, :2].tolist() == pytest.approx([2_795_903, 2_816_889], abs=0.5)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (50, [0.552103, 0.814043, 0.449436, 0.389592, 0.550547, 3.952916]),
        (60, [0.122478, 0.293049, 0.035892, 0.253093, 0.114254, 3.025895]),
    ],
)
def test_survival_and_relative_risk(pricing, time, expected):
    assert pricing.survival.loc[time].tolist() == pytest.approx(expected, abs=5e-7)


def test_the_relative_risk_is_blank_where_it_would_underflow(pricing):
    risk = pricing.survival["relative_risk"]
    assert risk.isna()[1]
    assert (risk.dropna().diff().dropna() < 0).all()


def test_equation_15_beside_the_fitted_margins_is_no_probability(run):
    chances = run.table("standard-last-survivor").loc[[40, 70], AS_STATED]
    assert chances.tolist() == pytest.approx([1.2323, -0.1035], abs=5e-5)


def test_no_estimate_is_compared_and_only_the_weighted_bics_differ(run):
    estimates = run.rows.query("item == 'table-1' and quantity != 'bic'")
    assert set(estimates["status"]) == {"unavailable"}
    assert run.differing() == {
        ("table-1", "bic", f"weighted_{law}_{sex}")
        for law in ("exponential", "weibull")
        for sex in ("male", "female")
    }
    reason = run.rows.query("status == 'differs'")["reason"].iloc[0]
    assert all(fact in reason for fact in ("+1.20", "-0.80", "possible cause"))


@pytest.mark.parametrize(
    ("printed", "edited", "row", "status"),
    [
        ("2491", "2493", 0, "differs"),
        ("2483", "2480", 0, "differs"),
        ("3627", "3634", 2, "reproduced"),
    ],
)
def test_a_bic_is_judged_from_table_1_itself(run, tmp_path, printed, edited, row, status):
    path = tmp_path / "table-1.csv"
    path.write_text(run.sources.files["printed/table-1.csv"].read_text().replace(printed, edited))
    sources = Sources(NAME, {**run.sources.files, "printed/table-1.csv": path})
    rows = ledger(sources.printed, Printed(sources).attempts())
    assert rows.query("quantity == 'bic'")["status"].iloc[row] == status


def test_figure_5_says_why_a_premium_is_negative(run):
    premiums = run.table("figure-5").iloc[:, 1]
    [figure] = [p for p in run.paper.published if isinstance(p, Plot) and p.name == "figure-5"]
    assert f"negative from t = {premiums.lt(0).idxmax()}." in figure.caption


def test_the_printed_tables_are_not_labelled_simulated(run):
    tables = [part for part in run.paper.published if getattr(part, "printed_caption", "")]
    assert [table.name for table in tables] == ["table-1", "table-2"]
    for table in tables:
        assert "insurer's couples" in table.printed_caption
        assert "simulated" in table.caption


def test_disturbed_inputs_turn_rows_to_differs(run, tmp_path):
    files = dict(run.sources.files)
    text = files["printed/text.csv"] = shutil.copy(files["printed/text.csv"], tmp_path / "text.csv")
    text.write_text(text.read_text().replace("0.7357", "0.7359").replace("398", "3980"))
    rows = ledger(Sources(NAME, files).printed, Printed(Sources(NAME, files)).attempts())
    assert set(rows.loc[run.rows["status"] == "reproduced", "status"]) == {"differs"}


def test_the_findings_and_conclusions(run):
    for fact in ("0.762", "7.97", "11.96", "2 of the 6", "t = 52", "n = 29 and 33"):
        assert fact in run.words
    assert run.verdicts() == ["ynyy?y", "yyny??"]


def test_the_method_recovers_what_was_simulated_and_says_that_it_was(run):
    records = run.paper.files["simulated-couples.csv"]
    assert (records["couple_id"].nunique(), set(records["origin"])) == (398, {"simulated"})
    for name in ("table-1", "table-2", "standard-tests", "standard-fits"):
        assert set(run.table(name)["origin"]) == {"simulated"}
    assert run.table("standard-fits")["observed"].iloc[0] == pytest.approx(0.7357, abs=0.05)
    tests = run.table("standard-tests")
    assert set(tests.loc[tests["p_value"] > 0.01, "baseline"]) == {"generalized_exponential"}

    plots = [part for part in run.paper.published if isinstance(part, Plot)]
    assert [plot.name[7] for plot in plots] == list("112345")
    assert ["(simulated couples)" in plot.caption for plot in plots] == [True] * 4 + [False] * 2


def test_other_couples_rerun_the_paper(recompute, tmp_path):
    model = JointModel(Gompertz(2e-5, 0.1), Gompertz(3e-6, 0.12), Gamma(1.0), ("male", "female"))
    records = simulate_couples(model, 300, years=25).drop(columns="origin")
    write_csv(tmp_path / "own.csv", records)
    new = recompute(NAME, couples=tmp_path / "own.csv")
    paper, rows = new.paper, new.rows.set_index(["item", "key"])
    assert rows["computed"].notna().all()
    assert rows.loc[("text", "couples"), "computed"].item() == 300
    assert not paper.files
    assert "On your couples" in new.words
    assert "simulated" not in " ".join(getattr(part, "caption", "") for part in paper.parts)


def test_single_lives_are_refused_as_couples(recompute, tmp_path):
    (tmp_path / "lives.csv").write_text("entry_age,exit_age,died\n60,70,1\n61,75,0\n")
    with pytest.raises(InputError, match="holds no couples"):
        recompute(NAME, couples=tmp_path / "lives.csv")
