"""A file with one row for each couple gives what its two rows for each would."""

import numpy as np
import pandas as pd
import pytest

from frailgrad.errors import InputError
from frailgrad.experience import read_experience

LONG = pd.DataFrame(
    {
        "couple_id": [1, 1, 2, 2, 3, 3],
        "sex": ["male", "female"] * 3,
        "entry_age": [60.5, 58.25, 70, 71.5, 80.1, 75.2],
        "exit_age": [65.5, 63.25, 72.4, 76.5, 81.3, 77.9],
        "died": [0, 0, 1, 0, 1, 1],
    }
)


def wide(endings):
    halves = [LONG[LONG["sex"] == sex].reset_index() for sex in ("male", "female")]
    columns = ["entry_age", "exit_age", "died"]
    return pd.concat(
        [x[columns].add_suffix(y) for x, y in zip(halves, endings, strict=True)], axis=1
    )


def facts(experience):
    couples = experience.couples()
    return [
        [x.entry.tolist(), x.exit.tolist(), x.died.tolist()]
        for x in (couples.first, couples.second)
    ]


@pytest.mark.parametrize(
    ("endings", "labels"),
    [
        (("_male", "_female"), ("male", "female")),
        ((" (Male)", " (Female)"), ("male", "female")),
        (("M", "F"), ("male", "female")),
        (("_1", "_2"), ("first", "second")),
        (("1", "2"), ("first", "second")),
    ],
)
@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet", "frame"])
def test_one_row_for_each_couple(tmp_path, endings, labels, form):
    data = table = wide(endings)
    if form != "frame":
        data = tmp_path / f"couples.{form}"
        getattr(table, "to_excel" if form == "xlsx" else f"to_{form}")(data, index=False)
    experience = read_experience(data)
    assert experience.couples().labels == labels
    assert facts(experience) == facts(read_experience(LONG))


@pytest.mark.parametrize(
    "marks", [("Male {}", "Female {}"), ("Life 1 {}", "Life 2 {}"), ("{} Life1", "{} Life2")]
)
def test_other_ways_to_mark_the_partners(marks):
    table = wide(("", ""))
    table.columns = [marks[at // 3].format(name) for at, name in enumerate(table)]
    assert facts(read_experience(table)) == facts(read_experience(LONG))


def test_a_policy_that_is_listed_twice_is_not_counted_twice():
    table = wide(("_male", "_female")).assign(policy_no=["A1", "A2", None])
    assert facts(read_experience(table)) == facts(read_experience(LONG))
    experience = read_experience(pd.concat([table, table[1:2]], ignore_index=True), max_rejected=1)
    assert (experience.exposure["deaths"].sum(), len(experience.rejected)) == (2, 4)


@pytest.mark.parametrize(("shared", "lacking"), [("exit_age", "when"), ("died", "whether")])
def test_partners_do_not_share_a_death(shared, lacking):
    table = wide(("_male", "_female")).drop(columns=f"{shared}_female")
    with pytest.raises(InputError, match=f"does not say {lacking} each partner died"):
        read_experience(table.rename(columns={f"{shared}_male": shared}))


def test_the_columns_of_the_second_partner_may_come_first():
    assert facts(read_experience(wide(("_male", "_female")).iloc[:, ::-1])) == facts(
        read_experience(LONG)
    )


def test_each_partner_may_state_its_sex():
    table = wide(("_1", "_2")).assign(sex_1="M", sex_2="F")
    table.iloc[1] = table.iloc[1, [3, 4, 5, 0, 1, 2, 7, 6]].to_numpy()
    assert facts(read_experience(table)) == facts(read_experience(LONG))


def test_couples_on_the_same_lines_of_two_files_stay_apart(tmp_path):
    table = wide(("_male", "_female"))
    table[:1].to_csv(tmp_path / "a.csv", index=False)
    table[1:].to_csv(tmp_path / "b.csv", index=False)
    both = read_experience([tmp_path / "a.csv", tmp_path / "b.csv"])
    assert facts(both) == facts(read_experience(LONG))


def test_shared_dates_a_single_life_and_a_faulty_partner(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Policy No,Commencement Date,DOB 1,Date of Death 1,DOB 2,Date of Death 2\n"
        "A1,2010-01-01,1940-01-02,2014-12-31,1943-05-05,\n"
        "A2,2012-01-01,1942-01-02,,,\n"
        "A3,2014-01-01,1942-01-02,,someday,\n"
    )
    period = ("2010-01-01", "2019-12-31")
    experience = read_experience(tmp_path / "a.csv", period=period, max_rejected=1)
    assert experience.exposure["central_exposure"].sum() == pytest.approx(5 + 10 + 8 + 6, abs=0.01)
    assert len(experience.couples().first.exit) == 1
    assert experience.rejected["line"].tolist() == [4]


def test_deaths_and_exposure_for_each_sex_are_no_couples():
    table = pd.DataFrame(
        {"age": [60, 61], "duration": 1, "death_male": [1, 0], "death_female": [0, 1]}
    )
    experience = read_experience(table.assign(exposure_male=90, exposure_female=80), by="sex")
    assert (experience.shape, experience.exposure["central_exposure"].sum()) == ("grouped", 340)


def test_the_canadian_couples_as_they_are_published(reference):
    path = reference / "canlifins.csv"
    with pytest.raises(InputError, match="survivors leave as they enter"):
        read_experience(path)
    columns = {"follow_up": "AnnuityExpiredM", "death_age": "ExitAge"}
    couples, table = (
        read_experience(path, columns=columns, time_unit="years").couples(),
        pd.read_csv(path),
    )
    for lives, sex in ((couples.first, "M"), (couples.second, "F")):
        death = table[f"DeathTime{sex}"]
        assert np.array_equal(lives.died, death > 0)
        watched = death.where(death > 0, table["AnnuityExpiredM"])
        assert lives.exit - lives.entry == pytest.approx(watched, abs=1e-9)
