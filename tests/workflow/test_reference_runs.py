"""Whole runs on public data, against the values that R and the literature give."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.cli import main

COLUMNS = {
    "exposure.csv": "age deaths central_exposure initial_exposure crude_mu crude_q",
    "rejected.csv": "file line reason row",
    "fits.csv": "model baseline frailty n_parameters loglik aic bic converged note selected",
    "parameters.csv": "model parameter estimate se lower upper",
    "tests.csv": "model test statistic df p_value passed",
    "life_table.csv": "age mu qx lx dx ex",
    "epv.csv": "product age term interest value lower upper",
}


@pytest.fixture
def run(in_process, tmp_path):
    def results(file, flags, *more):
        assert (
            main(
                ["run", str(file), *flags.split(), *map(str, more), "--out", str(tmp_path / "out")]
            )
            == 0
        )
        return tmp_path / "out"

    return results


def table(folder, name, *index):
    frame = pd.read_csv(folder / f"{name}.csv")
    return frame.set_index(list(index)).sort_index() if index else frame


def test_oldmort_with_the_default_models(frailgrad, reference, tmp_path):
    flags = "--column entry_age=enter --column exit_age=exit --column died=event"
    out = tmp_path / "out"
    done = frailgrad("run", reference / "oldmort.csv", *flags.split(), "--out", out)
    assert done.stdout.splitlines()[-1] == f"Report: {out / 'report.html'}"
    for name, columns in COLUMNS.items():
        assert list(pd.read_csv(out / name))[: len(columns.split())] == columns.split()
    exposure = table(out, "exposure", "age").loc[[60, 70, 80, 90]]
    years = [3151.236, 1685.581, 475.579, 33.684]
    assert list(exposure["central_exposure"]) == approx(years, abs=5e-4)
    assert list(exposure["deaths"]) == [61, 68, 69, 9]
    gompertz = table(out, "parameters", "model", "parameter").loc["gompertz", "estimate"]
    assert gompertz["alpha"] == approx(6.27865e-5, abs=5e-11)
    assert gompertz["beta"] == approx(0.0950548, abs=5e-8)
    assert table(out, "fits", "model").loc["gompertz", "loglik"] == approx(-7296.4569, abs=5e-5)
    survival = table(out, "survival_curves", "age").loc[[70, 80, 90], "survival"]
    assert list(survival) == approx([0.735829, 0.319384, 0.035274], abs=5e-7)


def test_gompertz_on_england_and_wales_matches_glm_and_is_rejected(run, reference):
    flags = "--where year=2011 --ages 50 95 --baselines gompertz --frailties none"
    out = run(reference / "ew_male.csv", flags)
    alpha, beta = table(out, "parameters", "model").loc["gompertz"].itertuples()
    assert np.log(alpha.estimate) == approx(-11.150149, abs=5e-7)
    assert alpha.se / alpha.estimate == approx(0.016330, abs=5e-7)
    assert beta.estimate == approx(0.1036067, abs=5e-8)
    assert beta.se == approx(0.00020899, abs=5e-9)
    tests = table(out, "tests", "model", "test").loc["gompertz", "statistic"]
    expected = {"chi_square": 708.587, "deviance": 700.368, "signs": 27, "runs": 7}
    assert dict(tests[list(expected)]) == approx(expected, abs=5e-4)
    [verdict] = json.loads((out / "verdict.json").read_text())["verdicts"]
    assert verdict["outcome"] == "rejected"


def test_the_austrian_graduation_is_audited_from_its_file(run, reference):
    file = reference / "austria_insured_2012_16.csv"
    flags = "--column crude_q=raw --column initial_exposure=exposure --column qx=smooth --by sex"
    more = "--where sex=m --where sex=f --ages 20 95 --baselines makeham --frailties none"
    out = run(file, f"{flags} {more}", "--table", file)
    men = pd.read_csv(file).query("sex == 'm' and 20 <= age <= 95")
    ratios = table(out, "actual_expected", "sex", "model", "split").loc["male", "table", "all"]
    assert ratios["actual"].item() == approx((men["raw"] * men["exposure"]).sum())
    assert ratios["expected"].item() == approx((men["smooth"] * men["exposure"]).sum())


def test_the_french_census_needs_no_column_settings(run, reference):
    file = reference / "french_census_sample.csv.gz"
    out = run(file, "--period 2002-01-01 2009-12-31 --by sex")
    summary = json.loads((out / "experience.json").read_text())["summary"]
    assert (summary["rows"]["read"], summary["deaths"]["read"]) == (104_858, 1_020)
    assert table(out, "exposure")["deaths"].sum() == summary["deaths"]["used"]
    assert len(table(out, "rejected")) == summary["rows"]["rejected"]
    assert table(out, "fits").query("selected")["sex"].sort_values().tolist() == ["female", "male"]


def test_the_canadian_couples(run, reference, tmp_path):
    wide = pd.read_csv(reference / "canlifins.csv")
    lives = []
    for letter in "MF":
        entry, death = wide[f"EntryAge{letter}"], wide[f"DeathTime{letter}"]
        exit = entry + death.where(death > 0, wide["AnnuityExpiredM"])
        columns = {"sex": letter, "entry_age": entry, "exit_age": exit, "died": death > 0}
        lives.append(pd.DataFrame({"couple_id": wide.index, **columns}))
    pd.concat(lives).to_csv(tmp_path / "couples.csv", index=False)
    flags = "--baselines gompertz --frailties none gamma noncentral_gamma positive_stable"
    out = run(tmp_path / "couples.csv", flags, "--set", "interval_draws=100")
    published = {
        "gompertz": (-6969.309 - 3064.442, 86.369, 9.831, 92.163, 8.112),
        "gompertz_gamma": (-10015.264, 84.131, 8.121, 89.212, 7.016),
        "gompertz_noncentral_gamma": (-10020.404, 84.950, 8.643, 90.247, 7.368),
        "gompertz_positive_stable": (-9979.564, 85.948, 6.707, 90.003, 6.018),
    }
    fits, modal = table(out, "fits", "model"), table(out, "modal_ages", "model", "life")
    for model, expected in published.items():
        margins = modal.loc[model].loc[["male", "female"], ["m", "s"]].to_numpy().ravel()
        assert (fits.loc[model, "loglik"], *margins) == approx(expected, abs=5e-4)
    ratios = table(out, "couple_epv", "product")["ratio"]
    assert (ratios["joint_life_annuity"] > 1).all(), "partners who die together are together longer"
    assert (ratios["last_survivor_annuity"] < 1).all()
