"""Lists of deaths alone, against the truth that they were drawn from."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from frailgrad.compare.changes import compare
from frailgrad.errors import InputError
from frailgrad.experience import Intake, Lives, read_experience
from frailgrad.experience.tables.reading import load_table
from frailgrad.fitting import fit
from frailgrad.fitting.deaths_only import level_of, slope_of
from frailgrad.models import FRAILTIES, Model
from frailgrad.models.baselines import Gompertz, Makeham
from frailgrad.report.results import Results
from frailgrad.samples.kinds import sample_of
from tests.study.claims import annuity_due, claims, gompertz_table, period

ALPHA, BETA = 5e-5, 0.1
OLD = claims(ALPHA, BETA, 6000, (60, 85))
YOUNG = claims(ALPHA / 5, BETA, 400_000, (25, 45), years=10)
TRUE_TABLE = gompertz_table(ALPHA / 5, BETA)


@pytest.fixture(scope="module")
def alone(study):
    def run(data, years=20, **settings):
        settings = {"deaths_only": True, "period": period(years), "valuation_ages": [65]} | settings
        return study(data, **settings)

    return run


@pytest.fixture(scope="module")
def old(alone):
    return alone(OLD)


@pytest.fixture(scope="module")
def unpriced(alone):
    with pytest.warns(UserWarning, match="do not show the level"):
        return alone(YOUNG, 10)


def lives_of(data, years=20):
    return read_experience(data, deaths_only=True, period=period(years)).lives()


def test_the_likelihood_is_each_density_over_the_chance_of_dying_in_its_window():
    rows = [(60, 61.5, 70), (80, 99, 100), (0, 3, 5)]
    entry, death, limit = np.array(rows, float).T
    model = Model(Makeham(ALPHA, BETA, 1e-3), FRAILTIES["gamma"](0.3))

    def survival(age):
        return (1 + 0.3 * (ALPHA / BETA * mp.expm1(BETA * age) + 1e-3 * age)) ** (-1 / mp.mpf(0.3))

    exact = sum(mp.log(-mp.diff(survival, x) / (survival(a) - survival(b))) for a, x, b in rows)
    lives = Lives(entry, death, np.ones(3, bool), limit=limit)
    assert sample_of(lives)(model) == approx(float(exact), rel=1e-10)


@pytest.mark.parametrize("frailty", FRAILTIES.values())
def test_the_quick_likelihood_is_the_exact_one_under_every_frailty(frailty):
    sample, model = sample_of(lives_of(OLD)), Model(Gompertz(ALPHA, BETA), frailty.starts()[0])
    quick, exact = sample.versions(model)
    assert quick(model) == approx(exact(model), abs=quick.accuracy)


def test_old_lives_show_the_level_and_are_valued_at_the_truth(old, page):
    [value] = old.epv.itertuples()
    assert value.lower < annuity_due(ALPHA, BETA, 65) < value.upper < 1.05 * value.lower
    assert (value.verdict, *old.level_and_slope["level_from"]) == ("accepted", "deaths")
    assert old.exposure["crude_mu"].isna().all()
    assert old.graduation["graduated_rate"].isna().all()
    assert all(words in page(old) for words in ("Deaths alone give no crude rates", "Lapses"))


def test_the_export_has_the_true_rates_or_is_not_written(old, unpriced, saved):
    rates = load_table(saved(old) / "graduated_table.xml", Intake()).rates.set_index("age")["qx"]
    truth = gompertz_table(ALPHA, BETA).set_index("age")["qx"]
    assert list(rates[[70, 80, 90]]) == approx(list(truth[[70, 80, 90]]), rel=0.1)
    assert not list(saved(unpriced).glob("*.xml"))


def test_intervals_cover_the_truth():
    covered = []
    for seed in range(100):
        fitted = fit(lives_of(claims(ALPHA, BETA, 1000, (60, 85), seed=seed)), "gompertz")
        level, slope = level_of(fitted), slope_of(fitted)
        true_level = np.log(ALPHA) + BETA * fitted.outline.centre
        covered.append([level.lower < true_level < level.upper, slope.lower < BETA < slope.upper])
    assert np.all(np.mean(covered, axis=0) >= 0.9)


def test_a_frailty_is_recovered():
    data = claims(ALPHA, 0.12, 30_000, (55, 85), years=30, variance=0.3)
    variance = fit(lives_of(data, 30), "gompertz", "gamma").parameter("variance")
    assert 0.15 < variance.lower < 0.3 < variance.upper < 0.45


def test_young_lives_show_the_slope_and_give_no_price(unpriced, page):
    [row] = unpriced.level_and_slope.itertuples()
    assert row.slope_lower < BETA < row.slope_upper < row.slope_lower + 0.04
    assert np.isnan(row.mu)
    assert unpriced.parameters.set_index("parameter")["estimate"].isna().to_dict() == {
        "alpha": True,
        "beta": False,
    }
    assert len(unpriced.epv) == len(unpriced.life_table) == len(unpriced.closures) == 0
    assert "there is no price" in unpriced.summary()
    assert "There is none, and no EPV" in page(unpriced)


@pytest.mark.filterwarnings("ignore:.*do not show the level")
@pytest.mark.parametrize("seed", range(4))
def test_no_law_finds_a_level_that_is_not_there(seed):
    data = claims(ALPHA / 5, BETA, 100_000, (25, 55), years=5, seed=seed)
    assert frailgrad.run(data, deaths_only=True, period=period(5)).epv.empty


@pytest.mark.parametrize("multiple", [1, 2])
def test_a_table_supplies_the_level(alone, multiple):
    results = alone(
        YOUNG, 10, table={"file": TRUE_TABLE, "multiple": multiple}, valuation_ages=[40]
    )
    [value], [row] = results.epv.itertuples(), results.level_and_slope.itertuples()
    assert value.lower < annuity_due(multiple * ALPHA / 5, BETA, 40) < value.upper
    assert row.mu == approx(multiple * ALPHA / 5 * np.exp(BETA * row.mean_age), rel=0.01)
    assert row.level_from == "table"


def test_one_year_of_claims_cannot_improve_on_a_table_or_accept_it(alone):
    results = alone(claims(ALPHA, BETA, 20_000, (30, 70), years=1), 1, table=TRUE_TABLE)
    [value] = results.epv.itertuples()
    assert (value.value, value.verdict) == (approx(annuity_due(ALPHA / 5, BETA, 65)), "too_thin")


@pytest.mark.parametrize(("beta", "outcome"), [(BETA, "accepted"), (0.04, "rejected")])
def test_a_table_is_audited_under_the_same_truncation(alone, beta, outcome):
    table = gompertz_table(ALPHA * np.exp(75 * (BETA - beta)), beta)
    assert set(alone(OLD, table=table, select="table").epv["verdict"]) == {outcome}


def test_the_audit_follows_a_table_that_improves(alone):
    """Along a cohort, a slope of 0.15 that falls by 5% a year is a slope of 0.1."""
    born_together = claims(ALPHA / 5, BETA, 1_000_000, (40, 40.01), years=10)
    born_together = born_together[born_together["entry_date"] == "2015-01-01"]
    table = gompertz_table(ALPHA / 5 * np.exp(-0.05 * 40.5), 0.15)
    given = {"table": table, "select": "table", "base_year": 2015}
    assert set(alone(born_together, 10, **given).epv["verdict"]) == {"rejected"}
    improving = alone(born_together, 10, **given, improvement=-np.expm1(-0.05))
    assert set(improving.epv["verdict"]) == {"accepted"}


def test_each_group_has_its_own_level_or_none_and_so_has_the_portfolio(alone, old):
    young = claims(ALPHA / 5, BETA, 20_000, (25, 35))
    data = pd.concat([OLD.assign(sex="male"), young.assign(sex="female")])
    book = pd.DataFrame({"age": [65], "sex": "male", "sum_assured": 100, "product": "annuity_due"})
    with pytest.warns(UserWarning, match="female.*do not show the level"):
        results = alone(data, by="sex", portfolio=book)
    assert results.epv[["sex", "value"]].to_numpy().tolist() == [
        ["male", approx(old.epv["value"][0])]
    ]
    assert results.liabilities["value"].tolist() == approx(100 * old.epv["value"])
    with pytest.raises(InputError, match="`portfolio` cannot be valued"):
        alone(young, portfolio=book)
    with pytest.raises(InputError, match=r"female.*Name a `table`"):
        alone(data, by="sex", portfolio=pd.concat([book, book.assign(sex="female")]))


@pytest.mark.parametrize(
    "settings",
    [
        {"ages": [65, 89]},
        {"age_basis": "nearest"},
        {"period": ["2005-01-01", "2019-12-31"]},
        {"overdispersion": 2},
        {"closure": "logistic"},
    ],
)
def test_the_truth_is_found_under_other_settings(alone, settings):
    [value] = alone(OLD, **settings).epv.itertuples()
    assert value.lower < annuity_due(ALPHA, BETA, 65) < value.upper < 1.1 * value.lower
    assert value.verdict == "accepted"


def test_a_life_with_two_policies_counts_once_from_its_first(alone, old):
    data = OLD.assign(id=range(len(OLD)))
    later = data[::3].assign(entry_date=data["death_date"])
    assert alone(pd.concat([later, data])).epv["value"][0] == approx(old.epv["value"][0])


def test_survivors_are_rejected_and_a_period_that_is_too_long_is_noticed():
    with pytest.raises(InputError, match="not a death"):
        lives_of(OLD.assign(death_date=OLD["death_date"].mask(OLD.index % 2 == 0)))
    longer = read_experience(OLD, deaths_only=True, period=["2005-01-01", "2025-06-30"])
    assert "there is no death after 2024-12" in str(longer)


@pytest.mark.parametrize(
    "settings",
    [
        {"period": None},
        {"trend": True},
        {"select_period": 2},
        {"shock_years": [2020]},
        {"weight": "amounts"},
        {"covariates": "sex"},
        {"cluster": "sex"},
        {"by": "year"},
        {"by": "sex", "together": True},
        {"likelihood": "poisson"},
        {"overdispersion": "estimate"},
        {"late_reports": "estimate"},
        {"bayes": True},
        {"candidate_tables": {"one": TRUE_TABLE}},
        {"select": "whittaker_henderson"},
        *({"select": x, "table": TRUE_TABLE} for x in ("scaled_table", "buhlmann", "tilted_table")),
    ],
)
def test_what_needs_the_survivors_is_refused(alone, settings):
    with pytest.raises(InputError, match="`deaths_only`"):
        alone(OLD.assign(sex="male"), **settings)


def test_an_ordinary_study_of_claims_advises_the_setting(study, page):
    assert "set deaths_only: true" in page(study(OLD, period=period()))


def test_compare_says_what_moved_and_claims_no_cause(alone, old, unpriced, saved):
    first, second, third = (
        Results.open(saved(x)) for x in (old, alone(OLD, interest=0.03), unpriced)
    )
    names = [[section.name for section in compare(first, other)] for other in (second, third)]
    assert ["epvs" in own for own in names] == [True, False]
    assert "movement" not in names[0]


def test_the_deaths_of_oldmort(alone, reference):
    spells = pd.read_csv(reference / "oldmort.csv")
    dying = spells[spells.groupby("id")["event"].transform("any")]
    results = alone(dying, period=["1860-01-01", "1879-12-31"])
    assert results.exposure["deaths"].sum() == 1971
    assert results.epv["value"][0] == approx(8.96, abs=0.005)
    lives = dying.groupby("id").agg({"enter": "min", "exit": "max", "event": "max"})
    ordinary = frailgrad.run(lives, valuation_ages=[65], products="annuity_due")
    assert ordinary.epv["value"][0] == approx(6.81, abs=0.005)


@pytest.mark.filterwarnings("ignore:.*do not show the level")
def test_lapses_or_a_spike_of_deaths_do_not_pass_for_a_level(alone):
    years = (YOUNG["death_date"] - YOUNG["entry_date"]).dt.days / 365.25
    stayed = np.random.default_rng(1).random(len(YOUNG)) < np.exp(-0.35 * years)
    assert alone(YOUNG[stayed], 10, baselines=["exponential", "gompertz"]).epv.empty
    ages = (OLD["death_date"] - OLD["birth_date"]).dt.days // 365.25
    assert alone(pd.concat([OLD, OLD[ages == 80], OLD[ages == 80]])).epv.empty


def with_lapses(rate):
    data = claims(1.8e-5, BETA, 150_000, (35, 60), seed=5)
    years = (data["death_date"] - data["entry_date"]).dt.days / 365.25
    return data[np.random.default_rng(1).random(len(data)) < np.exp(-rate * years)]


@pytest.mark.filterwarnings("ignore:.*do not show the level")
@pytest.mark.parametrize("rate", [0.06, 0.1, 0.15])
def test_heavy_lapses_give_no_price_but_the_tables_own(alone, rate):
    data, laws = with_lapses(rate), {"baselines": ["gompertz", "makeham"]}
    if rate >= 0.1:
        assert alone(data, **laws).epv.empty
    results = alone(data, table=gompertz_table(1.8e-5, BETA), **laws)
    assert results.epv["value"][0] == approx(annuity_due(1.8e-5, BETA, 65))
    assert "Lapses of" in results.summary()


def test_a_law_that_is_named_is_valued_whatever_its_slope(alone):
    results = alone(with_lapses(0.06), table=gompertz_table(1.8e-5, BETA), select="gompertz")
    assert results.epv["value"][0] != approx(annuity_due(1.8e-5, BETA, 65), rel=0.05)


@pytest.mark.filterwarnings("ignore:.*do not show the level")
def test_a_slope_that_is_assumed_has_no_interval(alone):
    results = alone(YOUNG, 10, baselines=["exponential", "gompertz"], select="exponential")
    slopes = results.level_and_slope.set_index("model")
    assert slopes["slope_upper"].isna().to_dict() == {"exponential": True, "gompertz": False}
    assert f"slope of ln mu is {slopes.loc['gompertz', 'slope']:.3f}" in results.summary()
