"""Each piece of advice is followed as it is written, and must lead to the right result."""

import io
import re
import shlex

import pandas as pd
import pytest
from pytest import approx

from frailgrad.cli import main

LIFE = "1950-01-01,2010-01-01"
DWINDLING = [f"{80 + n},10,{100 - 10 * n}" for n in range(6)]


def flags_in(message, choice):
    """The flag or the setting and value that a message offers, of which `choice` picks one."""
    offers = re.findall(r"--(?:column|where) ('[^']+'|[^\s),]+[^\s),.])", message)
    kinds = re.findall(r"--(column|where) ", message)
    for kind, offer in zip(kinds, offers, strict=True):
        if offer.strip("'").startswith(choice.partition("=")[0] + "="):
            return [f"--{kind}", shlex.split(offer)[0].replace("NAME", choice.partition("=")[2])]
    setting, _, value = choice.partition("=")
    assert f"`{setting}`" in message, message
    if not value:
        [value] = re.findall(rf"`{setting}` to (\w+)", message)
    return ["--set", f"{setting}={value}"]


@pytest.mark.parametrize(
    ("lines", "choices", "deaths", "years"),
    [
        (
            ["age,watched,dead", "60,365.25,1"],
            ["follow_up=watched", "time_unit=days"],
            1,
            1,
        ),
        (["age,time,status", "60,24,1", "70,12,0"], ["time_unit=months"], 1, 3),
        (["entry_age,exit_age,died", "720,738,1"], ["time_unit=months"], 1, 1.5),
        (
            ["issue date,age,exit date,status", "2015-01-01,60,2016-12-31,death"],
            ["issue_age"],
            1,
            2,
        ),
        (["entry_age,exit_age,died,N", "60,61,0,90", "60,60.5,1,10"], ["count"], 10, 95),
        (["entry_age,exit_age,status", "60,61,1", "60,62,2", "60,62,1"], ["death_codes=2"], 1, 5),
        (
            [
                "dob,entry date,death date,Cancelled on",
                f"{LIFE},2019-12-31,",
                f"{LIFE},,2011-12-31",
            ],
            ["exit_date"],
            1,
            12,
        ),
        (
            ["dob,entry date,death date", f"{LIFE},2019-12-31", f"{LIFE},#N/A"],
            ["blanks=#N/A"],
            1,
            20,
        ),
        (["age,deaths,Pop", "60,10,100"], ["initial_exposure=Pop"], 10, 95),
        (["age,deaths,Ex", "60,10,100"], ["initial_exposure"], 10, 95),
        (["age,rate,exposure", "90,0.2,100"], ["crude_mu=rate"], 20, 100),
        (
            ["age,q,initial_exposure", "60,2,100", "61,4,100", "62,4,100"],
            ["rates_per=100"],
            10,
            295,
        ),
        (['"",d,ec', "1,1,100", "2,1,100"], ["age=column1"], 2, 200),
        (["Age (months),deaths,exposure", "0,11,120", "1,4,120"], ["time_unit=months"], 15, 20),
        (
            ["age,deaths,initial_exposure", "60-64,100,1000", "65-69,0,0"],
            ["band_rates"],
            100,
            4745.6,
        ),
        (["age,deaths,exposure", *DWINDLING, "86,90,300"], ["open_last_age"], 150, 750),
        (
            ["age,year,in force,deaths", "60,2018,100,1", "60,2019,200,2"],
            ["in_force_at=end"],
            2,
            150,
        ),
        (["issue age,duration,deaths,exposure", "50,11,1,100"], ["first_duration=1"], 1, 100),
        (["age,sex,deaths,exposure", "60,M,1,9", "60,F,1,8", "60,All,2,17"], ["sex"], 2, 17),
        (["age nearest,deaths,exposure", "60,1,100"], ["age_basis"], 1, 100),
    ],
)
def test_following_the_advice_gives_the_right_totals(write, capsys, lines, choices, deaths, years):
    command = ["exposure", str(write(*lines))]
    for choice in choices:
        assert main(command) == 2
        command += flags_in(capsys.readouterr().err, choice)
    assert main(command) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert (table["deaths"].sum(), table["central_exposure"].sum()) == approx(
        (deaths, years), rel=2e-3
    )


def test_a_follow_up_named_as_an_age_is_not_let_through_by_max_age(cases, capsys):
    flags = ["--column", "entry_age=age", "--column", "exit_age=futime", "--set", "max_age=20000"]
    assert main(["exposure", str(cases / "age_plus_followup/lives.csv"), *flags]) == 2
    assert "name it as follow_up" in capsys.readouterr().err
