"""What a user of Snakemake expects of a workflow."""

import html
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from frailgrad.cli import main
from frailgrad.errors import InputError
from frailgrad.settings.project import read_project


def edit_an_epv(project):
    table = pd.read_csv(project.out / "epv.csv")
    table.assign(value=777.777).to_csv(project.out / "epv.csv", index=False)


def page(project):
    return (project.out / "report.html").read_text(encoding="utf-8")


def test_forcerun_after_a_change_of_interest_gives_new_epvs(project):
    project.configure(interest=0.02)
    ran = project.snakemake("--forcerun", "sum_exposure")
    assert {"sum_exposure", "fit_baselines", "value_products"} < set(ran)
    assert project.interest() == {0.02}
    assert project.snakemake() == []


def test_flags_take_the_released_name_of_a_rule_that_is_now_several(project):
    ran = project.snakemake("-n", "--set-resources", "fit_models:mem_mb=8123", "-R", "fit_models")
    assert ran[:4] == ["build_life_table", "draw_figures", "fit_baselines", "fit_frailties"]
    assert project.said.count("mem_mb=8123") >= 2
    ran = project.snakemake("-n", "--forceall", "--omit-from", "fit_models")
    assert ran == ["combine_files", "read_file", "sum_exposure"]


def test_an_edited_result_is_rebuilt_before_it_reaches_the_report(project, capsys):
    written = (project.out / "epv.csv").read_bytes()
    for significance in (0.01, 0.02):
        edit_an_epv(project)
        assert main(["compare", str(project.out), str(project.out)]) == 2
        assert "epv.csv was edited" in capsys.readouterr().err
        project.configure(significance=significance)
        assert "value_products" in project.snakemake()
        assert f"{Path('results/small/epv.csv')} was edited" in project.said
        assert (project.out / "epv.csv").read_bytes() == written
        assert "777.7" not in page(project)
        kept = re.search(r"The edit is kept as (.*)", project.said)[1]
        assert set(pd.read_csv(project.folder / kept)["value"]) == {777.777}


def test_a_report_is_refused_if_the_step_before_it_is_kept_from_running(project):
    edit_an_epv(project)
    project.snakemake(
        "--forcerun", "write_report", "--allowed-rules", "write_report", "all", status=1
    )
    assert "value_products is out of date" in project.said
    assert not (project.out / "report.html").exists()


def test_every_result_is_a_target(new_project, built):
    assert "value_products" in new_project.snakemake("results/small/reserves.csv")
    assert not (new_project.out / "figures").exists()
    names = json.loads((built.out / "manifest.json").read_text())["outputs"]
    assert {"figures/rates.png", "exposure_by_year.csv", "graduated_table.xml"} < set(names)
    targets = [f"results/small/{name}" for name in [*names, "manifest.json"]]
    new_project.snakemake(*targets)
    assert all((new_project.folder / target).is_file() for target in targets)
    assert new_project.snakemake(*targets) == []


def test_a_result_that_the_study_does_not_have_is_refused(project):
    project.snakemake("results/small/cox.csv", status=1)
    assert "cox.csv: this study's data and settings give no such result" in project.said
    project.snakemake("results/small/posterior.csv", status=2)
    assert "do not ask for sample_posterior" in project.said


def test_delete_all_output_leaves_only_the_users_files(project):
    (project.out / "figures/mine.png").write_text("mine")
    project.snakemake("--delete-all-output")
    left = [path.relative_to(project.out) for path in project.snapshot()]
    assert [path for path in left if path.parts[0] != ".frailgrad"] == [Path("figures/mine.png")]
    assert not [path for path in left if path.suffix == ".parquet"], "they hold lives' records"
    assert "read_file" in project.snakemake()


def test_touch_marks_results_as_up_to_date_and_the_report_says_so(project):
    project.configure(interest=0.02)
    project.snakemake("--touch")
    assert project.snakemake() == []
    assert project.interest() == {0.05}
    warning = "were marked up to date with --touch after interest changed"
    assert f"build_life_table, value_products, write_report {warning}" in project.said
    project.configure(interest=0.02, name="Renamed")
    assert "value_products" not in project.snakemake()
    assert f"build_life_table, value_products {warning}" in page(project)
    project.snakemake("--forcerun", "build_life_table")
    assert project.interest() == {0.02}
    assert "--touch" not in page(project)


def test_touch_does_not_pass_an_edit(project):
    edit_an_epv(project)
    project.snakemake("--touch")
    assert project.snakemake("--dry-run") == ["value_products", "write_report"]


@pytest.mark.parametrize("flag", ["--dry-run", "--summary", "--filegraph"])
def test_a_command_that_runs_no_job_writes_nothing_and_needs_no_lock(project, flag):
    project.configure(interest=0.02)
    with FileLock(project.out / ".frailgrad/lock"):
        before = project.snapshot()
        project.snakemake(flag)
        assert project.snapshot() == before


def test_a_dry_run_makes_no_folder(new_project):
    assert "write_report" in new_project.snakemake("--dry-run")
    assert not (new_project.folder / "results").exists()


def test_a_second_run_on_a_folder_is_refused(project):
    project.configure(interest=0.02)
    with FileLock(project.out / ".frailgrad/lock"):
        project.snakemake(status=2)
    assert f"{Path('results/small')}: another run is writing" in project.said
    assert project.interest() == {0.05}


def test_a_missing_input_fails_only_its_study(project):
    project.configure({"studies": {"other": {"files": "absent.csv"}}}, interest=0.02)
    project.snakemake(status=1)
    assert "absent.csv: no such file" in project.said
    assert project.interest() == {0.02}
    assert project.snakemake("small") == []

    (project.folder / "deaths.csv").unlink()
    project.snakemake("small", status=1)
    assert "deaths.csv: no such file" in project.said, "old results do not stand in for the data"


def test_no_job_fits_an_empty_share_of_the_groups(new_project, deaths):
    both = pd.concat([deaths().assign(sex="male"), deaths(level=0.5).assign(sex="female")])
    both.to_csv(new_project.folder / "deaths.csv", index=False)
    new_project.configure(by="sex", parallel_fits=4)
    ran = new_project.snakemake()
    assert (ran.count("fit_baselines"), ran.count("fit_frailties")) == (2, 2)
    assert new_project.snakemake() == []

    # The groups stay the same, and one of them has new deaths.
    both.loc[both["sex"] == "male", "deaths"] *= 2
    both.to_csv(new_project.folder / "deaths.csv", index=False)
    new_project.snakemake()
    ratios = pd.read_csv(new_project.out / "actual_expected.csv").query("split == 'all'")
    expected = dict(ratios.set_index("sex")["expected"])
    assert expected == pytest.approx(dict(both.groupby("sex")["deaths"].sum()))
    assert new_project.snakemake() == []


@pytest.fixture
def examples(checkout):
    """The Snakefiles that the docs show."""
    text = (checkout / "docs/extending.md").read_text("utf-8")
    blocks = re.findall(r"^```snakemake\n(.*?)^```", text, re.M | re.S)
    return [block.replace("path/to/frailgrad", checkout.as_posix()) for block in blocks]


def with_rules(project, checkout, text):
    project.snakefile = project.folder / "Snakefile"
    project.snakefile.write_text(text)
    shutil.copytree(checkout / "profiles", project.folder / "profiles")


def test_a_users_rule_follows_the_life_table_and_its_own_key(project, checkout, examples):
    with_rules(project, checkout, examples[0])
    target = project.out / "loaded_table.csv"
    for loading, baseline in [(1.1, "gompertz"), (1.2, "gompertz"), (1.2, "weibull")]:
        project.configure({"loading": loading}, baselines=baseline)
        assert "load_table" in project.snakemake("results/small/loaded_table.csv")
        loaded = (loading * pd.read_csv(project.out / "life_table.csv")["qx"]).clip(upper=1)
        assert list(pd.read_csv(target)["qx"]) == pytest.approx(list(loaded))
    assert project.snakemake("results/small/loaded_table.csv") == []


def test_a_users_rule_may_make_the_policy_file(new_project, checkout):
    rule = """
rule extract:
    input: "deaths.csv"
    output: "extract.csv"
    run: shutil.copy(input[0], output[0])
"""
    ours = (checkout / "Snakefile").as_posix()
    with_rules(new_project, checkout, f'import shutil\ninclude: "{ours}"\n{rule}')
    new_project.configure(files="extract.csv")
    for deaths in (100, 200):
        table = pd.DataFrame({"age": [60, 61], "deaths": deaths, "exposure": 10_000})
        table.to_csv(new_project.folder / "deaths.csv", index=False)
        new_project.snakemake("exposure")
        assert set(pd.read_csv(new_project.out / "exposure.csv")["deaths"]) == {deaths}
        assert new_project.snakemake("exposure") == []


def test_as_a_module_with_a_prefix(new_project, examples):
    project = new_project
    project.snakefile = project.folder / "Snakefile"
    changed = "use rule value_products from frailgrad as mortality_value_products with:"
    project.snakefile.write_text(f"{examples[1]}\n{changed}\n    resources: mem_mb=777\n")
    out = project.folder / "mortality/results/small"
    for interest in (0.05, 0.02):
        study = {"files": "deaths.csv", "baselines": "gompertz", "frailties": "none"}
        study |= {"products": "annuity_due", "interest": interest}
        config = {"frailgrad": {"studies": {"small": study}}}
        (project.folder / "config.yaml").write_text(json.dumps(config))
        ran = project.snakemake("--force-use-threads")
        assert set(pd.read_csv(out / "epv.csv")["interest"]) == {interest}
    assert ran == [
        "mortality_build_life_table",
        "mortality_value_products",
        "mortality_write_report",
    ]
    assert "mem_mb=777" in project.said
    assert project.said.count(f"Report: {Path('mortality/results/small/report.html')}") == 1
    assert not (project.folder / "results").exists()
    assert project.snakemake() == []
    project.snakemake("--delete-all-output")
    assert [path.name for path in out.glob("*.*")] == [".frailgrad"]


def test_a_key_that_looks_like_ours_gets_a_warning(project):
    project.configure({"interest": 0.02, "paper": "A4", "loading": 1.1})
    project.snakemake("--dry-run")
    assert set(re.findall(r"warning: config.yaml: '(\w+)'", project.said)) == {"interest", "paper"}


def test_a_misspelt_key_of_ours_is_refused():
    with pytest.raises(InputError, match="Did you mean 'studies'"):
        read_project({"papers": {}, "study": {"small": {"files": "deaths.csv"}}})


def test_snakemake_report_has_the_results_with_captions(project):
    project.snakemake("--report", project.folder / "report.html")
    text = (project.folder / "report.html").read_text(encoding="utf-8")
    assert "epv.csv" in text
    assert "Expected present values of annuities and assurances" in text


def test_the_docs_show_the_file_graph_from_the_policy_file_to_the_report(new_project, checkout):
    shutil.copy(checkout / "config.yaml", new_project.folder)
    shutil.copytree(checkout / "data/examples", new_project.folder / "data/examples")
    new_project.snakemake("--filegraph", "results/example/report.html")
    drawn = re.findall(r'<font (?:face="monospace"|point-size="18")>(.*?)</font>', new_project.said)
    assert {"data/examples/simulated_census.csv", "results/{study}/exposure.csv"} < set(drawn)
    shown = re.findall(r">([^<>]+)</text>", (checkout / "docs/filegraph.svg").read_text("utf-8"))
    names = [html.unescape(text) for text in shown if text.strip() and " input" not in text[:7]]
    expected = sorted(map(html.unescape, drawn))
    assert sorted(name for name in names if not name.startswith("output")) == expected, "make graph"
