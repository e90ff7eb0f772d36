"""What `frailgrad.run` and `frailgrad.load` return: its tables, words, figures and files."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pandas.testing import assert_frame_equal
from pytest import approx

import frailgrad
from frailgrad import InputError
from frailgrad.cli import main

RELEASED = sorted((Path(__file__).parents[1] / "released").glob("format-*/results"))


@pytest.fixture(scope="module")
def saved(by_sex, tmp_path_factory):
    return by_sex.save(tmp_path_factory.mktemp("saved"))


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "copy")


def test_tables_are_copies_and_a_missing_one_lists_the_others(by_sex):
    epvs = by_sex.epv
    epvs["value"] *= 2
    assert list(by_sex.epv["value"]) == list(epvs["value"] / 2)
    assert {"epv", "life_table", "fits"} <= set(by_sex.tables) <= set(dir(by_sex))
    with pytest.raises(AttributeError, match=r"no table 'cox'.*life_table"):
        _ = by_sex.cox
    assert_frame_equal(pickle.loads(pickle.dumps(by_sex)).epv, by_sex.epv)


@pytest.mark.parametrize("plans", [[1, 20], [0.5, 2.0], [False, True], ["007", "8"], ["=1+1", "a"]])
def test_labels_come_back_as_they_were_given(run, deaths, plans):
    data = deaths.assign(plan=np.repeat(plans, 50)).drop(columns="sex")
    results = run(data, by="plan")
    assert sorted(results["epv"]["plan"]) == plans
    assert len(results.plot(plan=plans[1]).axes) == 1


def test_a_notebook_says_who_is_valued_and_what_was_left_out(run, deaths):
    results = run(deaths, ages=(60, 89), rating={"multiple": 2})
    results.manifest["settings"]["interest"] = 0.01
    for text in (results.summary(), results._repr_html_()):
        assert "Valued life: rated with multiple 2" in text and "at 5% a year" in text
        assert "100 read = 60 used + 40 outside the study" in text


def test_saved_files_ignore_the_sessions_style(by_sex, saved, tmp_path):
    with pyplot.style.context("dark_background"):
        by_sex.save(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (saved / "report.html").read_bytes()


def test_it_prints_briefly_and_says_that_the_data_are_simulated(by_sex):
    assert len(repr(by_sex)) < 300
    assert "100 rows used" in repr(by_sex) and "Gompertz accepted (2 groups)" in repr(by_sex)
    summary = by_sex.summary()
    assert repr(summary) == str(summary)
    for text in (summary, by_sex._repr_html_()):
        assert f"{by_sex.epv['value'][1]:.3f}" in text and "Accepted" in text
    for text in (repr(by_sex), summary, by_sex._repr_html_(), by_sex.plot().get_suptitle()):
        assert "simulated data" in text.lower()


def test_a_rejection_and_a_users_text_show_as_they_are(run, deaths):
    label = "<b>$x$</b>"
    results = run(deaths.assign(plan=label), by="plan", baselines="exponential")
    assert "exponential rejected" in repr(results)
    assert "<b>" not in results._repr_html_() and "&lt;b&gt;" in results._repr_html_()
    [axes] = results.plot().axes
    assert axes.get_title() == r"plan = <b>\$x\$</b> (exponential is rejected by its audit)"


def test_the_rates_of_each_group_are_drawn_on_one_scale(by_sex):
    figure = by_sex.plot()
    assert figure is pyplot.gcf()
    men, women = figure.axes
    assert (men.get_title(), men.get_ylim()) == ("sex = male", women.get_ylim())
    ages, rates = next(line for line in women.lines if line.get_label() == "Gompertz").get_data()
    assert list(rates) == approx(list(3e-5 * np.exp(0.1 * (ages + 0.5))), rel=1e-6)
    assert by_sex.plot("residuals", sex="female").get_suptitle().endswith("sex = female")


@pytest.mark.parametrize(
    ("name", "group", "message"),
    [
        ("residuals", {}, r'plot\("residuals", sex="male"\)'),
        ("residual", {}, "There are: rates, residuals, oldest_ages"),
        ("rates", {"sex": "M"}, "sex = male; sex = female"),
        ("rates", {"plan": 1}, "not split by 'plan', but by sex"),
    ],
)
def test_a_figure_that_it_lacks_lists_the_choices(by_sex, name, group, message):
    with pytest.raises(InputError, match=message):
        by_sex.plot(name, **group)


def test_saved_results_are_the_usual_files_and_load_as_they_were(by_sex, folder, tmp_path):
    assert "Accepted" in (folder / "report.html").read_text("utf-8")
    manifest = json.loads((folder / "manifest.json").read_text())
    assert {"results.xlsx", "figures/rates_2_female.png"} <= set(manifest["checksums"])
    loaded = frailgrad.load(folder)
    files = {name: (folder / name).read_bytes() for name in manifest["outputs"]}
    shutil.rmtree(folder)
    assert (loaded.tables, loaded.summary()) == (by_sex.tables, by_sex.summary())
    for name in loaded.tables:
        assert_frame_equal(getattr(loaded, name), getattr(by_sex, name), check_exact=True)
    again = loaded.save(tmp_path / "again")
    assert files == {name: (again / name).read_bytes() for name in files}


def test_saving_replaces_earlier_results_and_keeps_an_edit(run, deaths, folder):
    (folder / "notes.txt").write_text("mine")
    (folder / "epv.csv").write_text("edited")
    with pytest.raises(InputError, match=r"epv\.csv was edited"):
        frailgrad.load(folder)
    with pytest.warns(UserWarning, match=r"epv\.csv was edited"):
        run(deaths).save(folder)
    assert [path.read_text() for path in folder.glob(".frailgrad/edited/*")] == ["edited"]
    assert (folder / "notes.txt").read_text() == "mine"
    assert not list(folder.rglob("*male*"))
    assert len(frailgrad.load(folder).epv) == 1


def test_saving_replaces_no_input_and_no_file_of_the_users(run, deaths, by_sex, folder, tmp_path):
    before = (folder / "life_table.csv").read_bytes()
    table = {"file": folder / "life_table.csv", "columns": {"qx": "qx", "width": "none"}}
    results = run(deaths, by="sex", table=table, interest=0.01)
    for held in (results, frailgrad.load(results.save(tmp_path / "copy/second"))):
        with pytest.raises(InputError, match="this input would be replaced"):
            held.save(folder)
    assert (folder / "life_table.csv").read_bytes() == before
    (tmp_path / "fits.csv").write_text("mine")
    with pytest.raises(InputError, match="frailgrad did not write this file"):
        by_sex.save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"copy", "fits.csv"}


def test_the_command_line_compares_and_reruns_a_saved_folder(
    deaths, saved, folder, tmp_path, in_process, no_figures, capsys
):
    deaths.to_csv(tmp_path / "deaths.csv", index=False)
    words = ["--baselines", "gompertz", "--frailties", "none", "--set", "products=annuity_due"]
    assert main(["run", str(tmp_path / "deaths.csv"), *words, "--out", str(folder)]) == 0
    assert not list(folder.rglob("*male*"))
    assert main(["compare", str(saved), str(saved)]) == 0
    assert "gompertz on all the new experience: A/E 100.0%" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:The first release wrote these results")
@pytest.mark.parametrize("stored", RELEASED, ids=lambda folder: folder.parent.name)
def test_a_folder_of_any_release_gives_the_same_object(stored, tmp_path):
    results = frailgrad.load(stored)
    assert sorted(results.tables) == sorted(path.stem for path in stored.glob("*.csv"))
    assert list(results.epv["value"]) == list(pd.read_csv(stored / "epv.csv")["value"])
    for text in (results.summary(), results._repr_html_()):
        assert f"{results.epv['value'][0]:.4f}" in text
    assert results.plot().axes[0].lines and "accepted" in repr(results)
    again = frailgrad.load(results.save(tmp_path))
    for name in results.tables:
        assert_frame_equal(getattr(again, name), getattr(results, name))


def test_a_manifest_cannot_name_a_file_outside_its_folder(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder.parent / "other.csv").write_text("a\n1\n")
    manifest["outputs"].append("../other.csv")
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"other\.csv: no such file"):
        frailgrad.load(folder)
