import json

import pytest

from frailgrad.errors import InputError
from frailgrad.experience import read_experience

HEADER = "Date of Birth,Issue Date,Exit Date,Status,Date of Death"
GOOD = "1950-01-01,2020-01-01,2020-12-31,lapsed,"
FAULTS = {
    ",2020-01-01,2020-12-31,lapsed,": "birth date missing or a placeholder",
    "1950-02-30,2020-01-01,2020-12-31,lapsed,": "birth date is not a date",
    "1950-01-01,2020-01-01,next year,lapsed,": "exit date is not a date",
    "2021-01-01,2020-01-01,2022-12-31,lapsed,": "entry before birth",
    "1950-01-01,2020-01-01,2019-12-31,lapsed,": "exit before entry",
    "1950-01-01,2020-01-01,,dead,": "death without a date",
    "1950-01-01,2020-01-01,,dead,2019-01-01": "death before entry",
    "1950-01-01,2020-01-01,,active,2020-05-01": "death date, but the status is not death",
    "1950-01-01,2020-01-01,,lapsed,": "left without an exit date",
    "1850-01-01,2020-01-01,2020-12-31,lapsed,": "age above 130 (the setting `max_age`)",
}


def test_each_rejected_row_has_its_line_and_reason(read):
    study = read(HEADER, GOOD, *FAULTS, max_rejected=1)
    expected = [[line, why, row] for line, (row, why) in enumerate(FAULTS.items(), start=3)]
    assert study.rejected[["line", "reason", "row"]].to_numpy().tolist() == expected
    assert study.summary["deaths"] == {
        "read": 3,
        "used": 0,
        "merged": 0,
        "outside": 0,
        "rejected": 3,
    }
    assert "1950" not in json.dumps(study.summary)


def test_too_many_rejections_stop_the_run(read):
    bad = "1950-01-01,2020-01-01,2019-12-31,lapsed,"
    assert read(HEADER, bad, *[GOOD] * 19).summary["rows"]["rejected"] == 1
    with pytest.raises(InputError, match=r"1 of 19 rows.*`max_rejected`.*line 2: exit before"):
        read(HEADER, bad, *[GOOD] * 18)


def test_rows_that_where_leaves_out_do_not_dilute_rejections(read):
    rows = ["61,60,0,a", "60,61,0,a", *["60,61,0,b"] * 50]
    with pytest.raises(InputError, match="1 of 2 rows"):
        read("enter,exit,event,plan", *rows, where={"plan": "A"})
    with pytest.raises(InputError, match="No row has plan = c"):
        read("enter,exit,event,plan", *rows, where={"plan": "c"})


def test_a_death_after_leaving_is_outside_the_study(read, by_age):
    study = read(HEADER, "1950-01-01,2020-01-01,2020-12-31,lapsed,2021-06-01")
    assert (by_age(study), by_age(study, "deaths")) == ({70: 1}, {70: 0})
    assert study.summary["deaths"]["outside"] == 1


@pytest.mark.parametrize(
    "codes", [("D", "A"), ("Deceased.", "In-force"), ("1.0", "0"), ("Y", "n"), ("1", "")]
)
def test_usual_spellings_of_status(read, codes):
    study = read("enter,exit,status", f"60,61,{codes[0]}", f"60,62,{codes[1]}")
    assert study.lives().died.tolist() == [True, False]


@pytest.mark.parametrize("codes", [("2", "1"), ("Claim", "Active"), ("D", "T")])
def test_a_doubtful_status_is_asked_about(read, codes):
    lines = "enter,exit,status", f"60,61,{codes[0]}", f"60,62,{codes[1]}"
    with pytest.raises(InputError, match="`death_codes`"):
        read(*lines)
    assert read(*lines, death_codes=codes[0]).lives().died.tolist() == [True, False]


def test_a_blank_among_zeros_and_ones_is_missing(read):
    study = read("enter,exit,event", "60,61,1", "60,61,0", "60,61,", max_rejected=1)
    assert study.rejected["reason"].tolist() == ["no status"]


def test_a_missing_sum_assured_does_not_lose_the_life(read):
    study = read("enter,exit,event,sum assured", '60,61,1,"$1,500"', "60,61,1,")
    assert study.exposure[["deaths", "deaths_amount"]].to_numpy().tolist() == [[2, 1500]]
    assert "1 records have a missing" in str(study)


def test_warnings_on_the_sample_as_a_whole(census):
    warnings = str(census(*[f"{1920 + n}-07-01,2020-01-01,2020-06-01,died" for n in range(30)]))
    assert "100.0% fall on 1 July" in warnings
    assert "Every life in the sample dies" in warnings
    healthy = census(*[f"1950-01-{1 + n:02},2020-01-01,2020-06-01,{n % 2}" for n in range(30)])
    assert healthy.summary["warnings"] == []


def test_years_in_which_deaths_were_not_recorded(census):
    rows = [f"{1900 + n % 50}-03-{1 + n % 28:02},2000-01-01,2009-06-01,died" for n in range(100)]
    assert "From 2000 to 2008 there are 0 deaths" in str(census(*rows))


def test_labels_are_one_whatever_their_case_and_sex_is_spelt_out(read):
    rows = ["60,61,0,F,NORTH", "60,61,0, male ,North", "60,61,0,Female,north.", "60,61,0,M,"]
    study = read("enter,exit,event,Gender,region", *rows, by=["sex", "region"])
    assert [tuple(group.values()) for group in study.groups()] == [
        *(("male", "(blank)"), ("male", "North"), ("female", "North"))
    ]
    assert len(study.lives({"sex": "female", "region": "North"}).entry) == 2


def test_a_grouping_column_named_like_an_output_column_is_renamed(read):
    study = read("enter,exit,event,model", "60,61,0,007", by="model")
    assert study.groups() == [{"model_group": "007"}]
    assert "is called 'model_group'" in str(study)


def test_a_grouping_column_does_not_displace_its_namesake(read):
    table = read("enter,exit,event,deaths", "60,61,1,x", by="deaths").exposure
    assert table[["deaths_group", "deaths"]].to_numpy().tolist() == [["x", 1]]


def test_too_many_groups(read):
    with pytest.raises(InputError, match="limit of 5,000 groups"):
        read("enter,exit,event,name", *(f"60,61,0,n{n}" for n in range(5001)), by="name")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"colums": {}}, "Did you mean 'columns'"),
        ({"columns": {"entryage": "x"}}, "Did you mean 'entry_age'"),
        ({"columns": {"entry_age": "x"}}, "no column 'x'.*enter, exit, event"),
        ({"ages": (90, 60)}, "first age"),
        ({"period": ("2020-01-01", "2020-12-31")}, "no dates. Remove `period`"),
        ({"by": "age"}, "always by age"),
        ({"by": "year"}, "no column 'year'"),
        ({"by": "a", "covariates": "a"}, "both"),
        ({"encoding": "latin-99"}, "unknown encoding"),
    ],
)
def test_bad_settings_say_what_is_wrong(write, settings, message):
    with pytest.raises(InputError, match=message):
        read_experience(write("enter,exit,event", "60,61,0"), **settings)
