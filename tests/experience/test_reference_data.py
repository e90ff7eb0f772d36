import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.errors import InputError
from frailgrad.experience import (
    read_experience,
    read_improvement_scale,
    read_select_rates,
    read_table,
)


def test_oldmort_matches_pyears(reference):
    study = read_experience(reference / "oldmort.csv")
    table = study.exposure.set_index("age")
    assert table["central_exposure"].sum() == approx(37824.228)
    assert table.loc[[60, 70, 80, 90], "deaths"].tolist() == [61, 68, 69, 9]
    exposure = table.loc[[60, 70, 80, 90], "central_exposure"].tolist()
    assert exposure == approx([3151.236, 1685.581, 475.579, 33.684])
    assert (len(study.lives().died), study.lives().died.sum()) == (6495, 1971)


def test_one_year_of_england_and_wales(reference):
    study = read_experience(reference / "ew_male.csv", where={"year": 2011}, ages=(50, 95))
    expected = pd.read_csv(reference / "ew_male.csv").query("year == 2011 and 50 <= age <= 95")
    assert study.cells().central == approx(expected["exposure"].to_numpy())


def test_the_french_census_is_all_accounted_for(reference):
    path = reference / "french_census_sample.csv.gz"
    study = read_experience(path, period=("2002-01-01", "2009-12-31"), by="sex")
    assert (study.summary["rows"]["read"], study.summary["deaths"]["read"]) == (104_858, 1020)
    in_period = pd.read_csv(path).query("ExitStatus == 'deceased' and ExitDate >= '2002'")
    assert study.exposure["deaths"].sum() == len(in_period)
    assert "1 January" in study.summary["warnings"][0]
    for group in study.groups():
        lives = study.lives(group)
        assert (lives.exit - lives.entry).sum() == approx(study.cells(group).central.sum())


def test_kidney_times_are_not_ages_and_clusters_are_not_merged(reference):
    path, columns = reference / "kidney.csv", {"exit_age": "time", "died": "status"}
    with pytest.raises(InputError, match="`max_age`"):
        read_experience(path, columns=columns)
    study = read_experience(path, columns=columns, cluster="id", covariates="sex", max_age=600)
    lives, expected = study.lives(), pd.read_csv(path)
    assert np.array_equal(lives.exit, expected["time"])
    assert np.array_equal(lives.covariates["sex_female"], expected["sex"] - 1)
    assert np.array_equal(lives.cluster, expected["id"] - 1)


def test_canadian_couples(reference, tmp_path):
    wide = pd.read_csv(reference / "canlifins.csv")
    partners = [
        pd.DataFrame({"couple_id": wide.index, "sex": sex, "entry_age": wide[f"EntryAge{sex}"]})
        .assign(died=wide[f"DeathTime{sex}"] > 0)
        .assign(exit_age=wide[f"DeathTime{sex}"].replace(0, np.nan).fillna(wide["AnnuityExpiredM"]))
        .eval("exit_age = entry_age + exit_age")
        for sex in "FM"
    ]
    pd.concat(partners).to_csv(tmp_path / "couples.csv", index=False)
    couples = read_experience(tmp_path / "couples.csv").couples()
    assert (couples.first.died.sum(), couples.second.died.sum()) == (1554, 572)
    assert np.array_equal(couples.first.entry, wide["EntryAgeM"])
    assert np.array_equal(couples.second.entry, wide["EntryAgeF"])


def test_the_austrian_file_is_both_experience_and_table(reference):
    path = reference / "austria_insured_2012_16.csv"
    settings = {"columns": {"crude_q": "raw", "qx": "smooth"}, "by": "sex"}
    study, (table, _) = read_experience(path, **settings), read_table(path, **settings)
    assert np.all(study.exposure["deaths"] % 1 == 0)
    assert (
        {group["sex"] for group in study.groups()} == set(table["sex"]) == {"male", "female", "u"}
    )
    assert table["qx"].tolist() == approx(pd.read_csv(path)["smooth"].tolist())


def test_the_human_mortality_databases_pair(reference, totals):
    files = [reference / "published" / f"{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    study = read_experience(files, where={"sex": "male", "year": 2019})
    assert totals(study) == approx((301_579, 32_621_470), abs=0.5)


def test_the_actxps_census(reference):
    path = reference / "published/actxps_census.csv"
    with pytest.raises(InputError, match="--column issue_age=age"):
        read_experience(path)
    summary = read_experience(path, columns={"issue_age": "age"}).summary
    assert (summary["rows"]["used"], summary["deaths"]["used"]) == (20_000, 1816)


@pytest.mark.parametrize(
    ("file", "settings", "age", "rates"),
    [
        ("nationallifetables3yruk.xlsx", {"sheet": "2018-2020"}, 65, [0.01246, 0.008113]),
        ("US_man_lifetable2017_CDC.csv", {}, 0, [0.006302]),
        ("US_man_lifetable2017_CDC.csv", {}, 65, [0.015942]),
        ("t17.csv", {}, 65, [0.01145]),
        ("t428.csv", {}, 65, [0.01749]),
        ("92series.xls", {"sheet": "AM92"}, 65, [0.014243]),
        ("92series.xls", {"sheet": "AF92"}, 65, [0.008365]),
        ("USA_PensionPlans_RP2014.csv", {"columns": {"qx": "C,F"}}, 65, [0.011013, 0.008048]),
        ("USA_Annuities_1994GAR.csv", {"columns": {"qx": "qx1994"}}, 65, [0.014535]),
        ("Germany_Endowments_DAV1994T.csv", {}, 65, [0.024455, 0.011674]),
        ("Sterbetafel2020-2022.csv", {}, 65, [0.01594929, 0.00834970]),
    ],
)
def test_published_tables(reference, file, settings, age, rates):
    table, _ = read_table(reference / "published" / file, **settings)
    assert table["qx"][table["age"] == age].tolist() == rates


def test_the_select_rates_of_the_soas_export(reference):
    rates = read_select_rates(reference / "published/t428.csv").set_index(["issue_age", "duration"])
    assert rates["qx"][65, 0] == 0.00411


@pytest.mark.parametrize(
    ("file", "choice"),
    [
        ("92series.xls", "AM92, AF92.*--set sheet=AM92"),
        ("USA_PensionPlans_RP2014.csv", "--column qx=C,F for 'Total Males Healthy Annuitant'"),
        ("USA_Annuities_1994GAR.csv", "--column qx=B,D for '1994 GAR Male.*--column qx=F,G"),
    ],
)
def test_a_file_of_several_published_tables_lists_them(reference, file, choice):
    with pytest.raises(InputError, match=choice):
        read_table(reference / "published" / file)


def test_published_scales(reference):
    path = reference / "published/scale-mp-2020-rates.xlsx"
    with pytest.raises(InputError, match=r"Male, Female.*`sheet`"):
        read_improvement_scale(path)
    for sheet, rate in {"Male": -0.0025, "Female": -0.0009}.items():
        scale = read_improvement_scale(path, sheet=sheet).set_index(["age", "year"])["rate"]
        assert (scale[65, 2020], scale[20, 2036]) == (rate, 0.0135)
    scale = read_improvement_scale(reference / "published/USA_Annuities_1994GAR.csv")
    assert scale.query("age == 65 and sex == 'male'")["rate"].tolist() == [0.014]
