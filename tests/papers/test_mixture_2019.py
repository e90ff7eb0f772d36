import pytest
from pytest import approx


@pytest.fixture
def run(as_printed):
    return as_printed("2019-mixture")


def test_everything_is_matched_but_the_papers_own_chain_error(run):
    assert run.differing() == set()
    assert set(run.rows.loc[run.rows["status"] == "unavailable", "quantity"]) == {"mc_error"}


def test_the_posterior_is_that_of_quadrature(run):
    nodes = run.table("mcmc")
    for node, mean, sd in [("alpha", 5.1079, 1.018), ("beta", 0.7142, 0.081)]:
        assert nodes.loc[node, "mean"] == approx(mean, abs=4 * nodes.loc[node, "mcse"] + 5e-5)
        assert nodes.loc[node, "sd"] == approx(sd, rel=0.03)
    assert list(run.table("dic").loc["s", ["dbar", "dic"]]) == approx([-110.98, -109.03], abs=0.1)


def test_the_tolerance_of_a_mean_is_three_of_its_printed_errors(run):
    row = run.rows.set_index(["item", "quantity", "key"]).loc[("mcmc", "mean", "alpha")]
    assert row["tolerance"] == approx(3 * 0.02967, rel=0.2)


def test_the_stated_variance_gives_another_hazard(run):
    row = run.rows.set_index(["item", "quantity", "key"]).loc[("table-1", "noncentral_gamma", "55")]
    assert row["as_stated"] == approx(0.1428, abs=5e-5)


def test_the_correlations_reverse_on_the_rates(run):
    on_rates = run.table("standard-correlations")["correlation"]
    assert list(on_rates) == approx([0.9749, 0.8503], abs=5e-5)
    assert run.verdicts() == ["ynyyn=yyy", "nn====?=="]


def test_the_library_values_the_annuities_as_printed(run):
    values = run.table("standard-annuities")["age 55"]
    printed = {"KE": 20.64573, "AKI": 25.55944, "paper, non-central gamma": 26.20417}
    assert values[list(printed)].to_dict() == approx(printed, abs=2e-4)


def test_conclusions_follow_a_replaced_input(run, recompute, tmp_path):
    """Rates that are the paper's own curve are close to it, and correlate with it."""
    path = tmp_path / "new.csv"
    run.table("table-1")["noncentral_gamma"].rename("mu").to_csv(path)
    new = recompute("2019-mixture", aki_rates=path)
    assert new.sources.replaced == ["aki_rates"]
    own = new.verdicts()[0]
    assert own[:2] + own[-2:] == "yyyy"
    captions = [getattr(part, "caption", "") for part in new.paper.parts]
    assert "AKI" not in " ".join([*new.paper.findings, *captions])
    assert list(new.table("standard-annuities").index[:2]) == ["KE", "your insurer"]
    assert {item for item, *_ in new.differing()} == {"table-3", "correlations"}


def test_the_whole_column_is_cut_off_and_not_just_where_it_suits(run):
    printed = run.sources.numbers("table-1")["noncentral_gamma"].to_numpy()
    excess = run.table("table-1")["noncentral_gamma"] - printed
    assert excess.between(0, 1e-7).all()
