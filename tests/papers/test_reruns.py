"""Reruns from raw files, with the settings of a study and with other constants."""

import html
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.cli.arguments import parser
from frailgrad.cli.papers import papers_from
from frailgrad.errors import InputError
from frailgrad.files import as_bytes, write
from frailgrad.papers import gather, regenerate
from frailgrad.papers.paper import Tabulation
from frailgrad.papers.sources import Sources
from frailgrad.pipeline.plans import plan_project
from frailgrad.settings.papers import DATA, PAPERS, Papers, paper_files
from tests.study.claims import claims, period

TERM, COUPLES = "2023-rating-up", "2022-joint-life"
PRINTED = pd.read_csv(DATA / TERM / "printed/figure-1.csv", index_col="age")
BY_AGE = pd.read_csv(DATA / TERM / "inputs/term_experience.csv")[["age", "deaths"]]


def with_invented_dates():
    """The printed ages at death, as claims of 2010 to 2015 on policies of up to five years."""
    random, age = np.random.default_rng(1), BY_AGE["age"].repeat(BY_AGE["deaths"]).to_numpy()
    death = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(2191, size=729), "D")
    lived, held = (age + random.uniform(0.05, 0.95, 729)) * 365.25, random.integers(1800, size=729)
    dates = {"birth_date": lived.round(), "entry_date": held, "death_date": 0 * held}
    return pd.DataFrame({name: death - pd.to_timedelta(x, "D") for name, x in dates.items()})


SHAPES = {
    "policies": with_invented_dates(),
    "two_dates": with_invented_dates().drop(columns="entry_date"),
    "deaths_by_age": BY_AGE,
}


@pytest.fixture
def saved(tmp_path):
    def save(frame, name="own.csv"):
        frame.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


def from_flags(flags):
    return papers_from(parser().parse_args(["papers", *shlex.split(flags)]))


def words_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]+>", " ", page)).split())


@pytest.mark.parametrize("name", ["2021-graduation", TERM])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_authors_data_in_any_shape_give_figure_1(recompute, saved, name, shape):
    run = recompute(name, term_experience=saved(SHAPES[shape]))
    tables = [run.table("standard-exposure"), *([run.table("figure-1")] if name == TERM else [])]
    for table in tables:
        assert list(table["exposure"]) == list(PRINTED["exposure"])
        assert list(table["crude"]) == approx(list(PRINTED["crude"]), abs=5e-7)
    assert "no price should rest on them" in run.paper.cautions[0]
    prices = run.table("standard-prices")
    priced = prices.dropna()
    assert len(priced) >= 3
    assert priced["note"].str.startswith("No price should rest on a list of deaths").all()
    assert (
        "truncated" in str([p.caption for p in run.paper.parts if isinstance(p, Tabulation)])
    ) == (shape != "deaths_by_age")


def test_dated_deaths_that_show_the_level_are_priced_at_the_truth(recompute, saved):
    run = recompute(
        TERM, {"period": period()}, term_experience=saved(claims(5e-5, 0.1, 6000, (60, 85)))
    )
    refits = run.table("standard-prices").filter(like="refit", axis=0)
    age = int(refits.columns[0].removeprefix("age "))
    years = np.arange(0.005, 10, 0.01)
    force = 5e-5 * np.exp(0.1 * (age + years))
    true = (
        1000
        * np.sum(force * np.exp(-(force - 5e-5 * np.exp(0.1 * age)) / 0.1) / 1.05**years)
        * 0.01
    )
    assert list(refits.iloc[:, 0]) == approx([true] * len(refits), rel=0.05)
    assert set(refits["note"]) == {""}


def with_survivors():
    random = np.random.default_rng(3)
    entry = random.uniform(50, 85, 8000)
    death = np.log(np.exp(0.1 * entry) + 0.1 / 5e-5 * random.exponential(size=8000)) / 0.1
    return pd.DataFrame(
        {"entry_age": entry, "exit_age": np.minimum(death, entry + 8), "died": death < entry + 8}
    )


def test_with_survivors_the_paper_counts_its_way_and_the_standard_stands_beside_it(
    recompute, saved
):
    lives = with_survivors()
    run = recompute(TERM, term_experience=saved(lives))
    at_70 = run.table("standard-exposure").loc[70]
    dying = lives["died"] & (lives["exit_age"] // 1 == 70)
    initial = (
        lives["exit_age"].mask(dying, 71).clip(70, 71) - lives["entry_age"].clip(70, 71)
    ).sum()
    assert at_70["exposure"] == (lives["died"] & (lives["exit_age"] > 70)).sum()
    assert (at_70["standard_exposure"], at_70["standard_crude"]) == approx(
        (initial, dying.sum() / initial)
    )
    assert "leaves out the lives who survived" in run.paper.cautions[0]

    standard = recompute(TERM, {"exposure": "standard"}, term_experience=saved(lives))
    assert standard.table("figure-1").loc[70, "exposure"] == approx(initial)
    assert not standard.paper.cautions


@pytest.mark.parametrize("name", ["2021-graduation", TERM])
def test_the_verdict_its_sentence_and_its_figure_are_of_one_named_model(recompute, saved, name):
    run = recompute(name, term_experience=saved(with_survivors()))
    main, figure = run.paper.conclusions[0].refitted, run.paper.key_figure
    model = re.match(
        r"The refit is (.*? with non-central gamma frailty)\. Accepted", main.evidence
    )[1]
    assert (main.outcome, figure.caption.endswith(f"{model}.")) == ("holds", True)
    actual, expected = (line.get_ydata() for line in figure.draw().axes[0].lines)
    assert np.sum((actual - expected) ** 2 / expected) < 2 * len(actual)


def test_the_best_fit_is_kept_however_small_a_parameter_is(as_printed):
    refits = as_printed(TERM).table("standard-refits").sort_values("aic")
    best = refits.iloc[0]
    assert (best["aic"], best["lam"] ** (-1 / best["rho"])) == approx((451.6, 42.4), abs=0.05)
    assert best["decides"]


def test_the_2019_refit_takes_the_standard_table(as_printed):
    main = as_printed("2019-mixture").paper.conclusions[0].refitted
    gap, refit, insurer = map(
        float, re.search(r"([\d.]+)% apart.*?([\d.]+) against ([\d.]+)", main.evidence).groups()
    )
    assert (main.outcome, round(gap), insurer) == ("does not hold", 33, 25.559)
    assert refit == 20.708  # By an independent binomial fit. A Poisson one gives 20.709.


def test_the_canadian_couples_with_a_row_for_each(recompute, reference):
    columns = {"follow_up": "AnnuityExpiredM", "death_age": "ExitAge"}
    run = recompute(
        COUPLES, {"columns": columns, "time_unit": "years"}, couples=reference / "canlifins.csv"
    )
    values = run.table("standard-epvs").set_index(["product", "age_first", "age_second"])["value"]
    assert values["last_survivor_annuity", 85, 83] == approx(7.96, abs=0.005)
    assert "Gompertz with positive stable frailty" in run.paper.conclusions[0].refitted.evidence
    assert "no price should rest on them" in run.paper.cautions[0]
    better = run.paper.conclusions[4]
    assert (better.own_terms.outcome, better.refitted.outcome) == (
        "cannot be told",
        "does not hold",
    )
    assert re.findall(r"weighted Weibull's AIC is (\d+) below", better.refitted.evidence) == [
        "187",
        "80",
    ]


def test_no_refit_is_claimed_where_there_was_none(as_printed):
    assert as_printed(COUPLES).paper.second_test == "With its margins kept (no refit)"


def test_the_pages_note_the_three_variances_that_the_papers_cite(as_printed):
    for name in set(PAPERS) - {COUPLES}:
        assert "Butt and Haberman for three frailty variances" in as_printed(name).words


def test_a_reruns_page_is_about_the_users_data(saved, tmp_path):
    policies = SHAPES["policies"].astype(str).assign(origin="reconstructed")
    policies.loc[3, "birth_date"] = "unknown"
    papers = Papers(names=[TERM], inputs={"term_experience": saved(policies, "b&c.csv")})
    results = regenerate(TERM, paper_files(TERM, papers), 1, papers.rerun(TERM))
    page = words_of(results[f"{TERM}/index.html"])
    order = [
        "no price should rest on them",
        "729 read = 728 used",
        "Your tables and figures, by",
        "Yours",
        "As printed",
        "The paper concludes",
    ]
    assert [page.index(words) for words in order] == sorted(map(page.index, order))
    assert not re.search(r"\d (differs|unavailable)", page)
    assert 'class="number differs"' not in results[f"{TERM}/index.html"]
    assert results[f"{TERM}/rejected.csv"]["line"].tolist() == [5]
    assert set(results[f"{TERM}/table-1.csv"]["origin"]) == {"reconstructed"}
    assert b"reconstructed data" in as_bytes(results[f"{TERM}/table-1.tex"])
    for path, content in results.items():
        write(tmp_path / path, content)
    front, [line] = gather(tmp_path, [TERM])
    for text in (words_of(front["index.html"]), line):
        assert "no price should rest on them" in text
        assert "differs" not in text


def test_flags_and_config_read_a_file_as_a_study_does(recompute, saved, tmp_path):
    policies = SHAPES["policies"].set_axis(["Born on", "Cover from", "Gone"], axis=1)
    policies = policies.apply(lambda dates: dates.dt.strftime("%d/%m/%Y")).assign(Plan="term")
    first = saved(pd.concat([policies[:400], policies[:9].assign(Plan="other")]), "a.csv")
    other = saved(policies[400:], "b.csv")
    flags = from_flags(
        f"--only {TERM} --input 'term_experience={first}' --input 'term_experience={other}' "
        "--column 'birth_date=Born on' --column 'entry_date=Cover from' --column death_date=Gone "
        "--period 2010-01-01 2015-12-31 --where Plan=term --set term_experience.date_order=dmy"
    )
    own = {
        "files": [str(first), str(other)],
        "columns": {"birth_date": "Born on", "entry_date": "Cover from", "death_date": "Gone"},
        "where": {"Plan": "term"},
        "date_order": "dmy",
    }
    config = {
        "names": [TERM],
        "period": ["2010-01-01", "2015-12-31"],
        "inputs": {"term_experience": own},
    }
    assert Papers(**config).rerun(TERM) == flags.rerun(TERM)
    step = plan_project({"papers": config}, str)[1]["papers"].steps[f"regenerate_paper-{TERM}"]
    assert step.settings["rerun"]["reading"]["term_experience"]["date_order"] == "dmy"
    run = recompute(TERM, {"period": config["period"]}, term_experience=own)
    assert list(run.table("figure-1")["exposure"]) == list(PRINTED["exposure"])


def test_a_table_takes_the_settings_for_reading_too(recompute, as_printed, saved):
    printed = as_printed("2019-mixture").table("table-1")["aki"]
    rows = [
        (sex, age, 1000 * x * mu)
        for sex, x in (("M", 1), ("F", 0.5))
        for age, mu in printed.items()
    ]
    own = {"file": saved(pd.DataFrame(rows, columns=["sex", "age", "rate"])), "rates_per": 1000}
    settings = {"columns": {"mu": "rate"}, "where": {"sex": "male"}, "ages": [60, 90]}
    run = recompute("2019-mixture", settings, aki_rates=own)
    assert run.table("table-1")["aki"].to_dict() == approx(printed.loc[60:90].to_dict())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--period 2010-01-01 2015-12-31", "none that it could apply to"),
        ("--input ke_table=a.csv --period 2010-01-01 2015-12-31", "inputs given are tables"),
        (f"--only {COUPLES} --frailty-variance 0.2", "no constant of 2022"),
        (f"--only {COUPLES} --ages 60 80", "none that it could apply to"),
        ("--input couples=a.csv --by sex", "Keep one group with `where`"),
        ("--set couples.sheet=2020", "--input couples=FILE"),
        ("--interest 5", "write 0.05 for 5%"),
        ("--set intrest=0.05", "Did you mean 'interest'"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        from_flags(flags)


def test_a_papers_own_constant_is_no_change():
    assert (
        from_flags(f"--only {TERM} --interest 5% --frailty-variance 0.14").rerun(TERM).changed == {}
    )


def test_2013_with_other_constants(recompute):
    constants = {
        "interest": 0.03,
        "benefit": 50,
        "retirement_age": 60,
        "frailty_variance": 0.4,
        "gompertz_slope": 0.09,
    }
    run = recompute("2013-pensions", constants)
    q = run.table("table-2.0")["qx"]
    alpha, ages = np.median(q / (1 - q / 2) * np.exp(-0.09 * q.index)), q.index.to_numpy()
    hazard = alpha * np.exp(0.09 * ages) / (1 + 0.2 * alpha / 0.09 * np.expm1(0.09 * ages)) ** 2
    discounted = np.exp(hazard - np.cumsum(hazard)) / 1.03 ** (ages - 20)
    pension = run.table("table-3.1").loc[20, "deferred_annuity"]
    assert pension == approx(50 * 1.03**0.5 * discounted[ages >= 60].sum())
    assert "5%" not in " ".join(getattr(part, "caption", "") for part in run.paper.parts)


def test_2019_with_its_stated_variance(recompute):
    run = recompute("2019-mixture", {"frailty_variance": 0.05, "interest": 0})
    forces = run.table("table-1")["noncentral_gamma"]
    assert forces[55] == approx(0.1428, abs=5e-5)
    assert run.table("table-2").loc[55, "annuity"] == approx(np.exp(forces - forces.cumsum()).sum())
    assert run.verdicts()[0][0] == "n"


@pytest.mark.parametrize("name", ["2021-graduation", TERM])
def test_term_assurance_with_other_constants(recompute, name):
    run = recompute(name, {"interest": 0, "benefit": 10, "term": 5, "frailty_variance": 1})
    prices = run.table("standard-prices")
    age = int(prices.columns[0].removeprefix("age "))
    dying = 1 - PRINTED["exposure"][age + 5] / PRINTED["exposure"][age]
    assert prices.iloc[0, 0] == approx(10 * dying)
    assert "goes from 1.00 to 1.00 under gamma" in run.paper.conclusions[4].own_terms.evidence


def test_2022_with_other_constants(recompute):
    constants = {"interest": 0, "benefit": 3, "closing_age": 60, "couple_ages": [50, 48]}
    run = recompute(COUPLES, constants)
    male, female = (
        (-np.expm1(-w * np.arange(1, 61))) ** rho for w, rho in ((0.1816, 7050), (0.1579, 4514))
    )
    assert run.table("figure-5").iloc[0, 0] == approx(3 * np.sum(1 - male * female))
    assert set(map(tuple, run.table("standard-epvs")[["age_first", "age_second"]].to_numpy())) == {
        (50, 48)
    }


def gompertz_rates(first, last, multiple=1.0):
    ages = np.arange(first, last + 1)
    return pd.DataFrame({"age": ages, "qx": -np.expm1(-multiple * 4e-5 * np.exp(0.095 * ages))})


def test_tables_that_end_at_different_ages_are_compared_to_the_earlier(recompute, saved):
    run = recompute(
        "2013-pensions",
        ke_table=saved(gompertz_rates(20, 110), "standard.csv"),
        insurer_table=saved(gompertz_rates(20, 80, 0.7)),
    )
    assert run.verdicts()[0][:2] == "yy"
    assert "own.csv end at age 80" in run.paper.cautions[0]
    assert run.table("table-1.0").index[-1] == 110


def test_a_table_from_birth_is_told_to_choose_ages(recompute, saved):
    table = saved(gompertz_rates(0, 100))
    for settings, is_told in (({}, True), ({"ages": [55, 99]}, False)):
        run = recompute("2019-mixture", settings, ke_rates=table, aki_rates=table)
        assert ("--ages" in str([x.warnings for x in run.paper.readings])) == is_told


def test_what_is_yours_names_the_part_of_a_file_that_is_read(saved):
    path = saved(SHAPES["policies"].assign(sex="M"))
    settings = from_flags(
        f"--only {TERM} --input term_experience='{path}' --where sex=M --ages 30 60 "
        "--period 2010-01-01 2015-12-31 --interest 3%"
    )
    assert Sources(TERM, paper_files(TERM, settings), settings.rerun(TERM)).yours == (
        "your own.csv (sex M, period 2010-01-01 to 2015-12-31, ages 30 to 60) and interest of 3%"
    )


def test_a_baseline_with_no_single_maximum_keeps_its_aic_and_says_why(recompute, saved):
    ages = np.arange(30, 100)
    deaths = pd.DataFrame({"age": ages, "deaths": np.round(3 * np.exp(0.06 * (ages - 30)))})
    run = recompute(TERM, term_experience=saved(deaths))
    row = run.table("table-1").loc["generalized_weibull"]
    assert row.isna().to_dict() == {
        "lambda": True,
        "b": True,
        "rho": True,
        "aic": False,
        "bic": False,
    }
    assert "Weibull has no single maximum" in run.paper.published[0].caption
