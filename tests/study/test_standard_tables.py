"""A table for each group, its adjustments, and candidate tables. The data are simulated."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from frailgrad import InputError, cli
from frailgrad.cli.arguments import parser
from frailgrad.cli.study import study_from
from frailgrad.compare.changes import compare
from frailgrad.compare.movement import movement
from tests.crossing.simulated import BETA, cells, overall, table, true_q

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
S1PMA, S1PFA = (str(files("pymort") / "table_xml" / f"t{number}.xml") for number in (2386, 2382))
SEXES = pd.concat([cells(sex="male", level=1.12), cells(sex="female", level=0.7)])


def estimate(results, name):
    model = results.settings["select"]
    return results.table("parameters", {"model": model, "parameter": name}).iloc[0]


def test_a_stated_basis_is_audited_valued_and_put_in_one_sentence(study, page):
    tables = [{"file": S1PMA, "multiple": "112%"}, {"file": S1PFA, "age_shift": -1}]
    results = study(
        SEXES,
        tables,
        by="sex",
        select="table",
        base_year=2002,
        improvement=0.015,
        valuation_year=2003,
    )
    men, women = (
        frailgrad.experience.read_table(path)[0].set_index("age")["qx"] for path in (S1PMA, S1PFA)
    )
    rates = results.life_table.set_index(["sex", "age"])["qx"] / 0.985
    assert rates["male", 80] == approx(1 - (1 - men[80]) ** 1.12)
    assert rates["female", 80] == approx(women[79])
    ages = np.arange(55, 95)
    expected = [1.12 * -np.log1p(-men[ages]).sum(), -np.log1p(-women[ages - 1]).sum()]
    actual = SEXES.groupby("sex", sort=False)["deaths"].sum().to_numpy()
    assert overall(results) == approx(actual / expected / 1e4)
    sentence = (
        "The basis is 112% of S1PMA for men, and S1PFA less 1 year for women; as the rates of the "
        "calendar year 2002; improving from then by 1.5% a year."
    )
    assert sentence in results.summary() and sentence in page(results)


def test_the_basis_says_once_what_the_groups_share(study):
    tables = [
        {"file": S1PMA, "group": {"sex": sex}, "base_year": year}
        for sex, year in [("male", 2002), ("female", 2004)]
    ]
    assert (
        "The basis is 100% of S1PMA; as the rates of the calendar year 2002 for men, and as the "
        "rates of the calendar year 2004 for women; with no future improvement."
    ) in study(SEXES, tables, by="sex", select="table").summary()


def test_a_part_of_a_year_lies_between_two_rows(study):
    results = study(cells(), {"file": table(), "age_shift": 1.25}, select="table")
    assert results.life_table.set_index("age")["qx"][70] == approx(true_q(71.25))
    assert results.audited_table.set_index("age").loc[70, "published_qx"] == approx(true_q(70))


@pytest.mark.parametrize(
    ("tables", "by", "cause"),
    [
        ([S1PMA], "sex", "no file for sex = female: t2386.xml is for male lives"),
        ([S1PMA, S1PFA, table()], "sex", "2 files for sex = male"),
        ([S1PMA, S1PFA], None, "Add it to `by` .--by sex"),
        ({"file": table(), "group": {"smoker": "yes"}}, "sex", "not split by smoker"),
        ({"file": table(), "multiple": [1, 2]}, None, "'table.multiple': should be a valid number"),
        ({"file": table(), "multiple": 112}, None, "Write 1.12 or 112%"),
    ],
)
def test_a_group_with_no_table_or_with_two_is_named(study, tables, by, cause):
    with pytest.raises(InputError, match=cause):
        study(SEXES, tables, by=by)


def test_a_group_without_a_scale_is_named(study):
    scale = {"file": pd.DataFrame({"age": [60], "rate": [0.01]}), "sex": "male"}
    with pytest.raises(InputError, match="`improvement` has no file for sex = female"):
        study(SEXES, by="sex", improvement=[scale], base_year=2020, valuation_year=2021)


def test_groups_are_matched_by_their_values_and_by_where(study):
    data = pd.concat([cells(smoker="Yes", level=2), cells(smoker="no"), cells(smoker="ex")])
    tables = [
        {"file": table(level=2), "group": {"smoker": True}},
        {"file": table(), "group": {"smoker": ["no", "ex"]}},
    ]
    assert overall(study(data, tables, by="smoker")) == approx([1, 1, 1], abs=1e-3)
    assert overall(study(data, tables, where={"smoker": "ex"})) == approx(1, abs=1e-3)


def test_a_plan_called_1_or_m_is_no_sex(study):
    data = pd.concat(SEXES.assign(plan=plan) for plan in ("1", "2", "M"))
    tables = [
        {"file": file, "group": {"plan": plan}, "multiple": multiple}
        for plan, multiple in ((1, 1), (2, 2), ("M", 4))
        for file in (S1PMA, S1PFA)
    ]
    ratios = np.reshape(overall(study(data, tables, by=["sex", "plan"])), (2, 3))
    assert ratios / ratios[:, :1] == approx(np.tile([1, 0.5, 0.25], (2, 1)))


def test_the_sheets_of_one_workbook_serve_a_sex_each(study, tmp_path):
    with pd.ExcelWriter(tmp_path / "tables.xlsx") as book:
        table(level=0.7).to_excel(book, sheet_name="Women", index=False)
        table(level=1.12).to_excel(book, sheet_name="Men", index=False)
    results = study(SEXES, {"file": tmp_path / "tables.xlsx", "sheet": ["Men", "Women"]}, by="sex")
    assert overall(results) == approx([1, 1], abs=1e-3)


def test_the_multiple_and_the_age_rating_of_a_gompertz_table(study):
    data = cells(level=1.3)
    error, level = data["deaths"].sum() ** -0.5, 1.3 / (np.sinh(BETA / 2) / (BETA / 2))
    scaled = study(data, table(), select="scaled_table", overdispersion=4)
    multiple = estimate(scaled, "multiple")
    assert (multiple["estimate"], multiple["se"]) == approx((level, level * 2 * error), rel=1e-6)
    shifted = study(data, table(), select="shifted_table", overdispersion=4)
    shift = estimate(shifted, "age_shift")
    assert (shift["estimate"], shift["se"]) == approx(
        (np.log(level) / BETA, 2 * error / BETA), rel=1e-6
    )
    limits = ["value", "lower", "upper"]
    assert shifted.epv[limits].to_numpy() == approx(scaled.epv[limits].to_numpy(), rel=1e-5)
    assert "The basis is table plus 2.62 years" in shifted.summary()


def test_the_advised_multiple_brings_the_table_to_the_deaths(study):
    data = cells(level=1.3).rename(columns={"central_exposure": "initial_exposure"})
    stated = {"file": table(), "multiple": 1.1}
    advice = " ".join(study(data, stated).audits.verdicts[0].advice)
    multiple = advice.partition("`table.multiple: ")[2].partition("`")[0]
    assert overall(study(data, stated | {"multiple": multiple})) == approx(1, abs=5e-4)


def test_candidates_are_ranked_by_shape_and_then_by_level(study):
    steep = table().assign(
        qx=lambda rows: 1 - (1 - rows["qx"]) ** np.exp(0.01 * (rows["age"] - 85))
    )
    candidates = {
        "steep": steep,
        "short": table(ages=range(30, 80)),
        "heavy": table(level=1.5),
        "women": S1PFA,
        "near": table(level=0.9),
    }
    results = study(cells(sex="male"), candidate_tables=candidates, select="scaled_table")
    rows = results.table_comparison
    assert list(rows["table"]) == ["near", "heavy", "steep", "short", "women"]
    assert list(rows["rank"].dropna()) == [1, 2, 3]
    assert list(rows["ratio"][:2]) == approx([1 / 0.9, 1 / 1.5], rel=1e-3)
    assert "not ranked" in rows["note"][3] and "for female lives" in rows["note"][4]
    assert rows["value"][3:].isna().all()
    actual = cells()["deaths"].to_numpy()
    expected = -np.log1p(-steep.set_index("age")["qx"].loc[55:94].to_numpy())
    expected *= actual.sum() / expected.sum()
    assert rows["shape_deviance"][2] == approx(2 * actual @ np.log(actual / expected))
    assert rows["shape_chi_square"][2] == approx(np.sum((actual - expected) ** 2 / expected))
    assert "The basis is 111.1% of near" in results.summary()


def test_a_candidate_is_stated_by_its_published_title_and_warned_of_as_a_table_is(study):
    select = S1PMA.replace("2386", "3265")
    candidates = {"a_112": {"file": S1PMA, "multiple": 1.12}, "b": select}
    results = study(cells(), candidate_tables=candidates, select="scaled_table")
    assert results.table_comparison.set_index("table")["title"]["a_112"] == "S1PMA"
    assert "only the table's ultimate rates are audited" in results.summary()


def test_a_candidates_name_stays_text(study, page):
    name = "PA(90 \\g<b>$x$"
    results = study(cells(), candidate_tables={name: table()}, select="scaled_table")
    assert f"100% of {name}" in page(results)
    with pytest.raises(InputError, match=r"candidate_tables.PA\(90"):
        study(cells(), candidate_tables={name: table().assign(qx=lambda rows: 1000 * rows["qx"])})


def test_a_candidate_of_a_sex_that_where_leaves_out_is_passed_over(study):
    results = study(SEXES, where={"sex": "female"}, candidate_tables=[S1PMA, S1PFA], select="table")
    assert "The basis is 100% of S1PFA" in results.summary()


def test_candidates_beside_a_graduation_do_not_move_it(study):
    data = cells(ages=range(60, 80)).assign(deaths=lambda rows: rows["deaths"].round(-1))
    plain = study(data, select="auto")
    assert study(data, select="auto", candidate_tables=[S1PMA]).epv.equals(plain.epv)


def test_compare_puts_a_new_multiple_of_one_groups_table_under_the_table(study, saved):
    def stored(multiple):
        tables = [{"file": S1PMA, "multiple": multiple}, {"file": S1PFA, "age_shift": -1.5}]
        scales = [
            {"file": pd.DataFrame({"age": [60], "rate": [rate]}), "sex": sex}
            for sex, rate in (("male", 0.02), ("female", 0.01))
        ]
        results = study(
            SEXES,
            tables,
            by="sex",
            select="table",
            improvement=scales,
            base_year=2002,
            valuation_year=2020,
            valuation_ages=65,
        )
        return frailgrad.load(saved(results))

    old, new = stored(1.1), stored(1.2)
    rows = movement(old, new)[1]
    assert list(rows["table"]) == approx(list(new.epv["value"] - old.epv["value"]))
    assert rows["table"][0] < 0 == rows["table"][1]
    lines = " ".join(line for section in compare(old, new) for line in section.lines)
    assert "The old basis is 110% of S1PMA" in lines and "The new basis is 120% of S1PMA" in lines


def test_the_workflow_takes_each_groups_best_candidate_and_keeps_it_current(
    tmp_path, monkeypatch, in_process, no_figures, capfd
):
    monkeypatch.chdir(tmp_path)
    SEXES.to_csv("data.csv", index=False)
    table().to_csv("gompertz.csv", index=False)
    command = ["run", "data.csv", "--by", "sex", "--baselines", "gompertz", "--frailties", "none"]
    command += ["--set", "select=scaled_table", "--candidate-tables", S1PMA, S1PFA]
    assert cli.main(command) == 0
    assert "% of S1PMA for men, and" in capfd.readouterr().out
    assert cli.main([*command, "gompertz.csv"]) == 0
    assert "112% of gompertz for men, and 70% of gompertz for women" in capfd.readouterr().out
    saved = frailgrad.load("results/data")
    in_memory = frailgrad.run(
        "data.csv",
        by="sex",
        baselines="gompertz",
        frailties="none",
        select="scaled_table",
        candidate_tables=[S1PMA, S1PFA, "gompertz.csv"],
    )
    for name in ("table_comparison.csv", "table_ratios.csv", "epv.csv"):
        assert saved.content(name) == in_memory.content(name)


def test_flags_give_several_files():
    def read(*words):
        return study_from(parser().parse_args(["run", *words]))

    several = read("a.csv", "--table", "m.xml", "f.xml", "--set", "table.multiple=1.1")
    assert [(one.file, one.multiple) for one in several.table] == [("m.xml", 1.1), ("f.xml", 1.1)]
    one = read("--table", "m.xml", "a.csv")
    assert (one.table.file, one.files) == ("m.xml", ["a.csv"])
    dated = read(
        "a.csv", "--candidate-tables", "m.xml", "--set", "candidate_tables.m.base_year=2002"
    )
    assert dated.candidate_tables["m"].base_year == 2002
