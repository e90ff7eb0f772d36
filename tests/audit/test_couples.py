from dataclasses import replace

import numpy as np
import pytest

from frailgrad.audit.couples import (
    couple_survival_table,
    kendalls_tau_table,
    quantile_table,
    relative_risk_table,
    typical_ages,
)
from frailgrad.experience import Cells, Couples, Lives, read_experience
from frailgrad.files import write_csv
from frailgrad.models.baselines import Exponential, Gompertz
from frailgrad.models.frailties import Gamma, NoFrailty, PositiveStable
from frailgrad.models.joint import JointModel
from frailgrad.report import couple_figures
from frailgrad.samples.couples import Partner
from frailgrad.simulation import simulate_couples
from frailgrad.valuation.couples import couple_epv_table

TRUTH = JointModel(
    Gompertz(4e-7, 0.15), Gompertz(5e-8, 0.17), PositiveStable(0.6), ("male", "female")
)


@pytest.fixture(scope="module")
def experience(tmp_path_factory):
    path = tmp_path_factory.mktemp("couples") / "couples.csv"
    write_csv(path, simulate_couples(TRUTH, 8000, years=12))
    return read_experience(path)


@pytest.fixture(scope="module")
def couples(experience):
    return experience.couples()


def test_expected_deaths_have_their_closed_form_and_cover_lives_without_a_partner():
    model = JointModel(Exponential(0.1), Exponential(0.2), Gamma(1.0))
    one = Couples(*(Lives(np.array([x]), np.array([x + 1.0]), np.array([False])) for x in (2.5, 5)))
    # S = 1 / (1 + 0.1 x + 0.2 y), with the partner known to have reached 5.
    expected = [np.log(2.3 / 2.25), 3 * np.log(2.35 / 2.3), 2 * 0.1 / 1.45]
    cells = Cells.of(np.arange(2, 5), np.zeros(3), np.array([0.5, 1.5, 2.0]))
    assert Partner(one, 0, cells).expected(model) == pytest.approx(expected)


@pytest.mark.parametrize("life", [0, 1])
def test_the_true_model_expects_the_deaths_and_its_plain_margin_does_not(experience, couples, life):
    cells = experience.cells({"sex": TRUTH.labels[life]})
    expected = Partner(couples, life, cells).expected(TRUTH).sum()
    plain = TRUTH.margin(life).hazard(cells.middle) @ cells.central
    assert cells.deaths.sum() == pytest.approx(expected, abs=2 * expected**0.5)
    assert plain - cells.deaths.sum() > 2 * expected**0.5


def test_the_observed_tau_is_what_the_true_model_expects_of_the_pairs_seen(couples):
    table = kendalls_tau_table(
        {"true": TRUTH, "none": replace(TRUTH, frailty=NoFrailty())}, couples
    )
    true, none = table.itertuples()
    assert none.expected == 0 < true.lower < true.expected < true.upper
    assert true.from_birth == pytest.approx(0.4)


def test_kaplan_meier_and_its_quantiles_follow_the_true_model(couples):
    survival = couple_survival_table(TRUTH, couples)
    assert (survival["survival"] - survival["fitted"]).abs().max() < 0.03
    quantiles = quantile_table(survival).query("share >= 0.2")
    assert set(quantiles["life"]) == {"male", "female"}
    assert (quantiles["observed"] - quantiles["fitted"]).abs().max() < 1


def test_without_frailty_the_fitted_curve_is_the_law(couples):
    model = replace(TRUTH, frailty=NoFrailty())
    curve = couple_survival_table(model, couples).query("life == 'male'")
    law = model.margin(0).survival(curve["age"], given=curve["age"].iloc[0])
    np.testing.assert_allclose(curve["fitted"], law)


def test_typical_ages_are_round_and_at_the_median_gap(couples):
    assert typical_ages(couples) == [(age, age - 3) for age in range(60, 90, 5)]


def test_gamma_frailty_has_a_constant_relative_risk():
    table = relative_risk_table({"m": replace(TRUTH, frailty=Gamma(0.7))}, [(50, 60), (90, 80)])
    assert table["relative_risk"].tolist() == pytest.approx([1.7, 1.7])


def test_every_figure_is_drawn_from_its_table_with_labels_and_a_legend(couples):
    survival, ages = couple_survival_table(TRUTH, couples), [(60, 58), (70, 68)]
    epvs = couple_epv_table(TRUTH, ages, separate=TRUTH)
    figures = [
        couple_figures.couple_survival_figure(survival),
        couple_figures.quantile_figure(quantile_table(survival)),
        couple_figures.relative_risk_figure(relative_risk_table({"m": TRUTH}, ages), "male"),
        couple_figures.couple_ratio_figure(epvs, "male"),
    ]
    assert [len(figure.axes) for figure in figures] == [2, 2, 1, 6]
    for figure in figures:
        assert figure.legends[0].get_texts()
        assert any(axes.get_xlabel() for axes in figure.axes)
    assert figures[2].axes[0].get_xlabel() == "Age of the male life (partner 2 years younger)"
