"""Rating factors on simulated cells and records, against sums and statsmodels on the same rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy.optimize import root
from scipy.stats import binom, gamma
from statsmodels.genmod.families import Poisson

import frailgrad
from frailgrad.cli import main
from frailgrad.compare.changes import compare
from tests.crossing.simulated import ALPHA, BETA, hazard, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMED = ["smoker", "size"]


def book(seed=1, size=300, spread=0.0, **others):
    """Smokers are 30% heavier, and most of them hold small policies, which are 50% heavier."""
    random = np.random.default_rng(seed)
    levels = {"age": range(55, 90), "smoker": ["no", "yes"], "size": ["large", "small"], **others}
    cells = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    smokes, is_small = cells["smoker"] == "yes", cells["size"] == "small"
    exposure = size * np.where(smokes == is_small, 3, 1) * np.where(smokes, 0.8, 1)
    expected = exposure * ALPHA * np.exp(BETA * (cells["age"] + 0.5))
    mean = expected * 1.3**smokes * 1.5**is_small
    if spread:
        mean = random.gamma(mean / spread, spread)
    return cells.assign(exposure=exposure, expected=expected, deaths=random.poisson(mean))


def with_exposure(*given, **others):
    return book(*given, **others).drop(columns="expected")


def glm(formula, cells, offset):
    return smf.glm(f"deaths ~ {formula}", cells, family=Poisson(), exposure=offset).fit(tol=1e-12)


def row_of(results, term, level):
    return results.table("factors", {"term": term, "level": level}).iloc[0]


def said(results):
    return " ".join(results.summary().split())


def test_one_way_and_adjusted_against_a_table(run):
    cells, rates = with_exposure(), table()
    expected = -cells["exposure"] * np.log1p(-cells["age"].map(rates.set_index("age")["qx"]))
    peer, smokes = glm("smoker + size", cells, expected), cells["smoker"] == "yes"
    ratios = cells["deaths"].groupby(smokes).sum() / expected.groupby(smokes).sum()
    for method in ("table", "scaled_table"):
        results = run(cells, covariates=NAMED, table=rates, select=method)
        row = row_of(results, "smoker", "yes")
        assert row["deaths"] == cells["deaths"][smokes].sum()
        assert row["one_way"] == approx(ratios[True] / ratios[False]) and row["one_way"] > 1.5
        assert (row["estimate"], row["poisson_se"]) == approx(
            (peer.params.iloc[1], peer.bse.iloc[1])
        )
        assert row["lower"] < 1.3 < row["upper"]
    lives = run(cells, covariates=NAMED, table=rates, select=method, valued_life="all").life_table
    q = lives.query("age == 70").set_index("valued_life")["qx"]
    table_q = rates.set_index("age")["qx"][70]
    assert q["smoker = yes, size = small"] == approx(1 - (1 - table_q) ** np.exp(peer.params.sum()))


@pytest.mark.parametrize("regions", [2, 30], ids=["few cells", "many cells"])
def test_a_law_with_frailty_has_the_maximum_of_the_likelihood_written_out(run, regions):
    cells = with_exposure(size=6000 // regions, bmi=np.linspace(20, 35, regions).round(1))
    results = run(cells, covariates=["smoker:size", "bmi"], frailties="gamma", frailty_variance=0.2)
    found = results.table("parameters", {"model": "gompertz_gamma"}).set_index("parameter")
    smokes, is_small, age = cells["smoker"] == "yes", cells["size"] == "small", cells["age"] + 0.5
    design = np.column_stack([1 + 0 * age, smokes, is_small, smokes & is_small, cells["bmi"] - 27])

    def cost(point):
        beta = point[0] / 10
        level = np.exp(design @ point[1:] - 70 * beta)
        force = level * np.exp(beta * age) / (1 + 0.2 * level * np.expm1(beta * age) / beta)
        return np.sum(cells["exposure"] * force - cells["deaths"] * np.log(force))

    def slopes(point):  # by a complex step, which has no rounding error
        return np.array([cost(point + 1e-20j * step).imag * 1e20 for step in np.eye(len(point))])

    best = root(slopes, [1, -3.4, 0.3, 0.4, 0, 0]).x
    names = ["smoker_yes", "size_small", "smoker_yes:size_small", "bmi"]
    assert (np.abs(found["estimate"][names] - best[2:]) < 0.01 * found["se"][names]).all()


@pytest.mark.parametrize("method", ["gompertz", "auto", "scaled_table"])
def test_an_effect_by_age_does_not_depend_on_where_a_number_starts(run, method):
    cells = with_exposure(size=3000, bmi=[22.5, 27.0, 31.5])
    score = (cells["bmi"] - 27) * (0.04 - 0.001 * (cells["age"] + 0.5 - 70))
    cells["deaths"] = cells["exposure"] * ALPHA * np.exp(BETA * (cells["age"] + 0.5) + score)
    results = run(
        cells,
        covariates="bmi:age",
        table=table(),
        select=method,
        valued_life={"bmi": 27},
        closure="law",
    )
    found = results.table("parameters", {"model": method}).set_index("parameter")["estimate"]
    assert list(found[["bmi", "bmi:age"]]) == approx([0.04, -0.001], rel=0.001)
    q = [own.set_index("age")["qx"][[70, 105]] for own in (results.life_table, table())]
    assert list(q[0]) == approx(list(q[1]), rel=0.005)


def test_by_amounts_the_claims_decide(run):
    cells = with_exposure()
    heavier = np.where(cells["smoker"] == "yes", 2, 1)
    cells = cells.assign(
        exposure_amount=1000 * cells["exposure"], deaths_amount=1000 * heavier * cells["deaths"]
    )
    peer = glm(
        "age + smoker + size", cells.assign(deaths=heavier * cells["deaths"]), cells["exposure"]
    )
    results = run(cells, covariates=NAMED, weight="amounts", select="gompertz")
    fitted = results.table("parameters", {"model": "gompertz", "parameter": "smoker_yes"})
    expected = peer.params["smoker[T.yes]"]
    assert (
        fitted["estimate"].item()
        == approx(expected, rel=1e-5)
        == row_of(results, "smoker", "yes")["estimate"]
    )


def test_intervals_cover_with_over_dispersion_and_needless_advice_is_rare(run):
    covered, advised, ratios, count = 0, 0, [], 100
    for seed in range(count):
        cells = book(seed, size=3000, spread=3, region=list("abc"), channel=list("xy"))
        results = frailgrad.run(cells.drop(columns="exposure"), covariates=NAMED)
        row = row_of(results, "smoker", "yes")
        ratios.append(row["variance_ratio"])
        covered += row["lower"] < 1.3 < row["upper"]
        advised += results.further_factors["matters"].any()
    assert len(results.further_factors) == 5 and np.mean(ratios) == approx(4, rel=0.05)
    assert max(count - covered, advised) <= binom.ppf(0.995, count, 0.05)


def test_a_missing_column_and_a_missing_pair_are_advised(run):
    cells = with_exposure(size=2000, region=["north", "south"], channel=["x", "y"])
    both = (cells["smoker"] == "yes") & (cells["size"] == "small")
    cells["exposure"] = cells["exposure"] / 1.2 ** (cells["region"] == "south") / 1.2**both
    results = run(cells, covariates=NAMED)
    assert set(results.further_factors.query("matters")["term"]) == {"region", "smoker:size"}
    assert 'Add "region" to `covariates`' in " ".join(results.audits.further_factors)


def test_known_factors_take_the_place_of_frailty(run):
    """The only heterogeneity is a gamma spread of variance 0.3, which one column holds."""
    frailty = gamma.ppf((np.arange(40) + 0.5) / 40, 1 / 0.3, scale=0.3)
    cells = pd.DataFrame({"z": frailty}).merge(pd.DataFrame({"age": range(50, 100)}), how="cross")
    force = ALPHA * np.exp(BETA * (cells["age"] + 0.5)) * cells["z"]
    exposure = 2000 * np.exp(-force / BETA)
    cells = cells.assign(z=np.log(cells["z"]), exposure=exposure, deaths=exposure * force)
    steps = run(cells, covariates="z", frailties=["none", "gamma"]).frailty_by_factors
    assert list(steps["added"]) == ["(none)", "z"]
    assert list(steps["variance"]) == approx([frailty.var() / frailty.mean() ** 2, 0], abs=0.01)
    assert steps["explained"].iloc[1] == approx(1, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "aic", "scaled_table"])
def test_a_factor_that_cannot_be_fitted_loses_nothing_else(run, method):
    cells, settings = with_exposure(), {"select": method, "table": table()}
    plain = run(cells, covariates=NAMED, **settings)
    spared = cells.query("age == 55").assign(smoker="pipe", deaths=0, exposure=1e-6)
    policies = cells.loc[cells.index.repeat(50)].assign(
        postcode=lambda x: [f"p{n}" for n in range(len(x))]
    )
    policies[["deaths", "exposure"]] /= 50
    cases = {
        "smoker = pipe has no deaths": (pd.concat([cells, spared]), NAMED),
        "always goes with size": (cells.assign(band=cells["size"] + "er"), [*NAMED, "band"]),
        "'postcode' is left out": (policies, [*NAMED, "postcode"]),
    }
    for words, (data, named) in cases.items():
        results = run(data, covariates=named, **settings)
        assert words in said(results)
        assert results.exposure["deaths"].sum() == approx(cells["deaths"].sum())
        assert list(results.epv["value"]) == approx(list(plain.epv["value"]), rel=1e-5)
        assert row_of(results, "size", "small")["estimate"] == approx(
            row_of(plain, "size", "small")["estimate"], rel=1e-5
        )


def test_expected_deaths_alone_from_the_command_line(tmp_path, capsys):
    cells, out = book().drop(columns="exposure"), tmp_path / "out"
    cells.assign(origin="simulated").to_csv(file := tmp_path / "report.csv", index=False)
    assert main(["run", str(file), "--covariates", *NAMED, "--out", str(out)]) == 0
    assert "no exposure" in " ".join(capsys.readouterr().out.split())
    factors, peer = pd.read_csv(out / "factors.csv"), glm("smoker + size", cells, cells["expected"])
    assert list(factors["estimate"].dropna()) == approx(list(peer.params))
    assert set(factors["origin"]) == {"simulated"}
    assert pd.read_csv(out / "life_table.csv").empty and "no exposure" in (
        out / "report.html"
    ).read_text("utf-8")


def test_compare_follows_each_life_and_each_relativity(run):
    cells = with_exposure()
    later = cells.assign(deaths=cells["deaths"] * np.where(cells["smoker"] == "yes", 2, 1))
    old, new = (
        run(x, covariates=NAMED, valued_life="all", select="gompertz") for x in (cells, later)
    )
    lines = " ".join(line for section in compare(old, new) for line in section.lines)
    peers = (glm("age + smoker + size", x, x["exposure"]) for x in (cells, later))
    before, after = (np.exp(peer.params["smoker[T.yes]"]) for peer in peers)
    assert (
        "smoker = yes, size = small" in lines
        and f"smoker yes: {before:.4f} -> {after:.4f}" in lines
    )


@pytest.mark.parametrize(("kind", "width"), [("initial", 1), ("central", 5), ("central", 10)])
def test_a_relativity_is_that_of_the_force_on_initial_exposure_and_in_bands(run, kind, width):
    age, multiple = np.tile(np.arange(60, 100, width), 2), np.repeat([1, 2.5], 40 // width)
    times = np.linspace(0, width, 2001)
    alive = np.exp(-multiple[:, None] * hazard(age[:, None], age[:, None] + times))
    exposure = 1.0 if kind == "initial" else np.trapezoid(alive, times)
    sums = {"deaths": 2e4 * (1 - alive[:, -1]), f"{kind}_exposure": 2e4 * exposure}
    cells = pd.DataFrame({"age": age, "width": width, "smoker": multiple > 1, **sums})
    cells["smoker"] = cells["smoker"].map({False: "no", True: "yes"})
    for method in ("gompertz", "scaled_table"):
        results = run(cells, covariates="smoker", table=table(), select=method)
        assert row_of(results, "smoker", "yes")["relativity"] == approx(2.5, rel=0.005)
        assert not results.further_factors["matters"].any()
    q = [own.set_index("age")["qx"][70] for own in (results.life_table, table())]
    assert q[0] == approx(q[1], rel=0.005)


@pytest.mark.parametrize("method", ["gompertz_gamma", "auto"])
def test_effects_that_fade_as_the_model_has_it_need_no_further_term(run, method):
    cells = with_exposure(size=1e5)
    risk, age = (
        2.0 ** (cells["smoker"] == "yes") * 1.5 ** (cells["size"] == "small"),
        cells["age"] + 0.5,
    )
    force = risk * ALPHA * np.exp(BETA * age) / (1 + 0.3 * risk * hazard(0, age))
    cells["deaths"] = cells["exposure"] * force
    results = run(cells, covariates=NAMED, frailties="gamma", select=method)
    assert not results.further_factors["matters"].any()
    assert run(cells, covariates=NAMED).further_factors["matters"].any()


def test_the_results_name_the_level_that_is_the_reference_in_fact(run):
    cells = with_exposure()
    new = cells.query("age == 55 and smoker == 'no'").assign(smoker="?new", deaths=0, exposure=1e-6)
    results, plain = (run(x, covariates=NAMED) for x in (pd.concat([cells, new]), cells))
    row, expected = row_of(results, "smoker", "no"), row_of(plain, "smoker", "yes")
    assert "Mortality against smoker = yes: no " in said(results)
    assert list(row[["relativity", "one_way"]]) == approx(
        list(1 / expected[["relativity", "one_way"]]), rel=1e-4
    )


def test_nested_factors_and_a_combination_without_deaths_are_named(run):
    cells = with_exposure(plan=list("abc"))
    nested = run(
        cells.assign(channel=np.where(cells["plan"] == "a", "x", "y")),
        covariates=["channel", "plan"],
    )
    assert "The levels of plan lie within those of channel" in said(nested)
    assert row_of(nested, "plan", "b")["note"] == "confounded with plan_c"
    cells.loc[(cells["plan"] == "a") & (cells["smoker"] == "yes"), "deaths"] = 0
    assert "no deaths for smoker = yes with plan = a" in said(run(cells, covariates="smoker:plan"))


def test_a_table_that_is_valued_as_it_stands_says_that_it_ignores_the_factors(run):
    settings = {"covariates": NAMED, "table": table(), "select": "table"}
    assert "change no value" in said(run(with_exposure(), **settings))
    for life in ({"smoker": "yes"}, "all"):
        with pytest.raises(frailgrad.InputError, match="cannot follow `valued_life`"):
            run(with_exposure(), valued_life=life, **settings)


def test_compare_does_not_set_one_life_against_another(run):
    cells = with_exposure()
    later = pd.concat([cells, cells.query("size == 'small'").assign(size="2020 series")])
    sections = compare(run(cells, covariates=NAMED), run(later, covariates=NAMED))
    lines = " ".join(line for section in sections for line in section.lines)
    assert "and the new that with smoker = no, size = 2020 series" in lines
    assert "annuity_due at" not in lines and "standard errors)" not in lines
