import shutil

import pytest

from frailgrad.errors import InputError
from frailgrad.files import write_csv
from frailgrad.models.baselines import Gompertz
from frailgrad.models.frailties import Gamma
from frailgrad.models.joint import JointModel
from frailgrad.papers.joint_life_2022 import recompute
from frailgrad.papers.joint_life_2022.checks import DISTINCT_VALUES, OTHER_PENALTY, Printed
from frailgrad.papers.joint_life_2022.pricing import AS_STATED, Pricing
from frailgrad.papers.ledger import ledger
from frailgrad.papers.paper import Plot, Tabulation
from frailgrad.papers.sources import Sources
from frailgrad.settings.papers import Papers, paper_files
from frailgrad.simulation import simulate_couples


def sources(**inputs):
    return Sources(paper_files("2022-joint-life", Papers(inputs=inputs)))


def statuses(given, attempts):
    return ledger(given.printed, attempts).set_index(["item", "key", "quantity"])["status"]


@pytest.fixture(scope="module")
def paper():
    return recompute(sources(), 1)


@pytest.fixture(scope="module")
def pricing():
    return Pricing(Printed(sources()).model, [(50, 50)])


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


def test_equation_15_beside_the_fitted_margins_is_no_probability(pricing):
    chances = pricing.last_survivor.loc[[40, 70], AS_STATED]
    assert chances.tolist() == pytest.approx([1.2323, -0.1035], abs=5e-5)


def test_only_what_needs_the_couples_is_unavailable(paper):
    status = statuses(sources(), paper.attempts)
    assert status.value_counts().to_dict() == {"unavailable": 40, "explained": 10, "reproduced": 3}
    assert set(status["table-1"]) == {"unavailable"}


@pytest.mark.parametrize(("departure", "rows"), [(DISTINCT_VALUES, 6), (OTHER_PENALTY, 4)])
def test_each_departure_is_needed(paper, departure, rows):
    without = [a for a in paper.attempts if departure not in getattr(a, "departures", ())]
    status = statuses(sources(), without)
    assert (status == "explained").sum() == 10 - rows
    assert (status == "reproduced").sum() == 3


def test_the_differences_on_file_are_those_of_table_1():
    table, differences = (sources().numbers(name) for name in ("table-1", "table-1-bic-less-aic"))
    assert (table["bic"] - table["aic"]).to_dict() == differences["bic_less_aic"].to_dict()


def test_disturbed_inputs_turn_rows_to_differs(tmp_path):
    files = dict(sources().files)
    text = files["printed/text.csv"] = shutil.copy(files["printed/text.csv"], tmp_path / "text.csv")
    text.write_text(text.read_text().replace("0.7357", "0.7359").replace("398", "3980"))
    status = statuses(Sources(files), Printed(Sources(files)).attempts())
    assert (status == "differs").sum() == 7


def test_the_findings_and_conclusions(paper):
    words = " ".join([*paper.findings, *(c.evidence for c in paper.conclusions)])
    assert all(fact in words for fact in ("0.762", "7.97", "11.96", "2 of the 6", "t = 52"))
    assert [c.holds for c in paper.conclusions] == [None, False, True, True, True]


def test_the_method_recovers_what_was_simulated_and_says_that_it_was(paper):
    records = paper.files["simulated-couples.csv"]
    assert (records["couple_id"].nunique(), set(records["origin"])) == (398, {"simulated"})
    tables = {part.name: part for part in paper.parts if isinstance(part, Tabulation)}
    for name in ("table-1", "table-2", "standard-tests", "standard-fits"):
        assert set(tables[name].frame["origin"]) == {"simulated"}
    assert tables["standard-fits"].frame["observed"].iloc[0] == pytest.approx(0.7357, abs=0.05)
    tests = tables["standard-tests"].frame
    assert set(tests.loc[tests["p_value"] > 0.01, "baseline"]) == {"generalized_exponential"}

    plots = [part for part in paper.published if isinstance(part, Plot)]
    titles = [plot.draw().get_suptitle() for plot in plots]
    assert [plot.name[7] for plot in plots] == list("112345")
    assert titles == ["Simulated couples"] * 4 + [""] * 2


def test_other_couples_rerun_the_paper(tmp_path):
    model = JointModel(Gompertz(2e-5, 0.1), Gompertz(3e-6, 0.12), Gamma(1.0), ("male", "female"))
    records = simulate_couples(model, 300, years=25).drop(columns="origin")
    write_csv(tmp_path / "own.csv", records)
    given = sources(couples=tmp_path / "own.csv")
    paper = recompute(given, 1)
    rows = ledger(given.printed, paper.attempts).set_index(["item", "key"])
    assert rows["computed"].notna().all()
    assert rows.loc[("text", "couples"), "computed"].item() == 300
    assert not paper.files
    assert "simulated" not in " ".join(getattr(part, "caption", "") for part in paper.parts)


def test_single_lives_are_refused_as_couples(tmp_path):
    (tmp_path / "lives.csv").write_text("entry_age,exit_age,died\n60,70,1\n61,75,0\n")
    with pytest.raises(InputError, match="holds no couples"):
        recompute(sources(couples=tmp_path / "lives.csv"), 1)
