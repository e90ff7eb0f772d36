"""The 2021 and 2023 papers, which graduate the same term assurance deaths."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

from frailgrad.errors import InputError
from frailgrad.models import Model
from frailgrad.models.baselines import GeneralizedWeibull
from frailgrad.models.frailties import Gamma
from frailgrad.papers.methods import independence_test
from frailgrad.papers.rating_up_2023 import SOLVED_BASELINE


@pytest.fixture
def bayesian(as_printed):
    return as_printed("2021-graduation")


@pytest.fixture
def rated(as_printed):
    return as_printed("2023-rating-up")


def test_2023_reaches_both_maxima(rated):
    exponential, weibull = (row for _, row in rated.table("table-1").iterrows())
    assert list(exponential[["lambda", "b"]]) == approx([0.147801, 315.40], rel=2e-5)
    assert list(weibull[["lambda", "b", "rho"]]) == approx([6.1267e-6, 4.5458, 3.3877], rel=1e-4)
    assert [exponential["aic"], weibull["aic"]] == approx([4975.676, 4867.382], abs=5e-4)
    reasons = rated.rows.query("quantity == 'aic'")["reason"]
    for reason, at_printed in zip(reasons, ["4976.125", "4941.895"], strict=True):
        assert all(fact in reason for fact in ("732 lives", "729", at_printed))
    assert "by up to 0.075" in rated.words


def test_2023_leaves_only_these_unmatched(rated):
    hazards = {("figure-1", "noncentral_gamma", str(age)) for age in range(24, 34) if age != 29}
    expected = {*hazards, ("figure-1", "gamma", "29"), ("text", "value", "policies")}
    assert {cell for cell in rated.differing() if cell[0] != "table-1"} == expected
    figure = rated.rows.query("item == 'figure-1' and key >= '29'")
    assert (figure["published"].astype(float) - figure["computed"]).abs().max() < 2e-6
    reason = figure.query("status == 'differs'")["reason"].iloc[0]
    assert all(fact in reason for fact in ("ages 24 to 28", "0.00033", "ages 29 to 33"))


def test_the_solved_parameters_are_those_that_the_figure_gives(rated):
    printed = rated.sources.numbers("figure-1")["gamma"]

    def gaps(logs):
        model = Model(GeneralizedWeibull(*np.exp(logs)), Gamma(0.14))
        return 1e6 * (model.hazard(printed.index.astype(float)) - printed)

    solved = np.exp(optimize.least_squares(gaps, np.log([1e-5, 4, 3])).x)
    assert list(solved) == approx(list(SOLVED_BASELINE.values().values()), rel=1e-4)


def test_the_reconstructed_census_yields_the_printed_deaths_and_exposures(rated):
    census = rated.paper.files["reconstructed-census.csv"]
    assert len(census) == 729
    assert all(set(table["origin"]) == {"reconstructed"} for table in rated.paper.files.values())
    exposure = rated.paper.files["reconstructed-exposure.csv"]
    printed = pd.read_csv(rated.sources.files["term_experience"])
    assert exposure[printed.columns].to_numpy() == approx(printed.to_numpy(), abs=1e-9)


def test_2023_says_how_its_census_was_read(rated):
    assert "reconstructed-census.csv: Read as utf-8 text" in rated.words


def test_a_standard_test_rejects_the_2023_graduation(rated):
    assert list(rated.table("standard-chi-square")["statistic"]) == approx(
        [617.3, 690.32], abs=0.005
    )
    assert "age 43: 170 deaths against 46.3" in rated.words
    assert "Each policy in the data ends in a death" in rated.words
    assert rated.verdicts() == ["y=yyyy", "nnnnyy"]


def test_no_verdict_rests_on_a_degenerate_fit(rated):
    refits = rated.table("standard-refits").set_index(["baseline", "frailty"])
    assert refits.loc[("generalized_weibull", "non-central gamma"), "alive at 24"] < 1e-6
    deciding = refits[refits["decides"]]
    assert set(deciding.index) == {
        ("generalized_weibull", "gamma"),
        ("gompertz", "non-central gamma"),
    }
    assert deciding["alive at 24"].min() > 0.9


@pytest.mark.parametrize("n", [5, 29, 42])
def test_the_papers_chi_square_depends_only_on_the_count(n):
    test = independence_test(*np.random.default_rng(n).random((2, n)))
    assert (test["statistic"], test["df"]) == approx((n * (n - 1), (n - 1) ** 2))


def test_the_2021_posteriors_are_those_of_quadrature(bayesian):
    nodes = bayesian.table("standard-posteriors").set_index(["baseline", "node"])
    for node, mean in [("gamma", 6.145), ("alpha", 0.7505)]:
        row = nodes.loc[("exponentiated_exponential", node)]
        assert row["mean"] == approx(mean, abs=4 * row["mcse"] + 5e-4)
    parts = bayesian.table("standard-dic")
    assert list(parts["dbar"]) == approx([-85.55, -85.9], abs=0.12)
    assert list(parts["least_deviance"]) == approx([-87.58, -88.95], abs=0.005)
    assert parts.loc["exponentiated_weibull", "p_d"] < 0
    shape = nodes.loc[("exponentiated_weibull", "alpha")]
    assert list(shape[["median", "upper"]]) == approx([1.8, 40], rel=0.15)
    assert "second mode" in bayesian.words


def test_2021_claims_no_match_that_needs_its_data_or_our_guess(bayesian):
    statuses = bayesian.rows.groupby("item")["status"].agg(set).to_dict()
    assert statuses == {
        "table-1": {"unavailable"},
        "table-2": {"reproduced"},
        "table-3": {"unavailable"},
        "text": {"unavailable"},
    }
    distances = bayesian.table("standard-time")["Kolmogorov-Smirnov D"]
    assert list(42 * distances[["age", "age - 22", "67 - age"]]) == approx([21, 13, 13])
    assert f"of which {len(distances) - 1} give the statistic" in bayesian.words
    assert "67" not in " ".join(getattr(part, "caption", "") for part in bayesian.paper.parts)
    assert bayesian.verdicts() == ["y?yyy?", "nnnnyy"]


def test_2021_quotes_no_digit_of_a_dic_that_its_error_swamps(bayesian):
    exponential, weibull = bayesian.table("table-1")["dic"]
    assert exponential == approx(-83.53, abs=0.1)
    assert (exponential, weibull) == (round(exponential, 1), round(weibull, -2))


def test_one_more_death_turns_rows_to_differs(rated, recompute, tmp_path):
    path = tmp_path / "new.csv"
    path.write_text(rated.sources.files["term_experience"].read_text().replace("30,7,", "30,8,"))
    changed = recompute("2023-rating-up", term_experience=path).differing()
    in_data = {cell[1:] for cell in changed if cell[1] in ("exposure", "sx", "fx", "crude")}
    assert in_data == {("sx", "30"), ("fx", "30"), ("crude", "30")}


def test_2021_reruns_on_a_portfolio_with_other_ages(recompute, tmp_path):
    ages = np.arange(0, 86)
    deaths = np.random.default_rng(1).poisson(2000 * 5e-5 * np.exp(0.09 * ages))
    path = tmp_path / "new.csv"
    pd.DataFrame({"age": ages, "deaths": deaths, "exposure": 2000}).to_csv(path, index=False)
    new = recompute("2021-graduation", term_experience=path)
    assert "Each policy in the data ends in a death" not in new.words
    assert "second mode" not in new.words
    assert "paper's own curve" not in new.words
    assert new.verdicts()[1][0] == "y", "Gompertz deaths are accepted once refitted"
    assert "nan" not in new.words.replace(",", " ").split()
    assert "explained" not in set(new.rows["status"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([f"{age},5,100" for age in range(50, 54)], "deaths at 8 ages or more"),
        ([f"{age},5,100" for age in range(50, 70) if age != 60], "every single age"),
        ([f"{age}-{age + 4},5,100" for age in range(30, 80, 5)], "age bands"),
    ],
)
def test_experience_that_the_papers_cannot_use_is_refused(recompute, tmp_path, rows, message):
    path = tmp_path / "new.csv"
    path.write_text("\n".join(["age,deaths,initial_exposure", *rows]))
    with pytest.raises(InputError, match=message):
        recompute("2023-rating-up", term_experience=path)
