"""From settings to steps. Each step is given the settings of its stage's class, and no other."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from frailgrad.pipeline.digests import digest
from frailgrad.pipeline.renamed import paper_rule
from frailgrad.pipeline.steps import Plan
from frailgrad.settings import stages
from frailgrad.settings.inputs import Inputs, matches, recorded_settings
from frailgrad.settings.methods import method_named
from frailgrad.settings.papers import PAPERS, InputFiles, Papers, paper_files
from frailgrad.settings.project import read_project
from frailgrad.settings.study import Study
from frailgrad.settings.study_file import CANDIDATES, FILE_SETTINGS

Plans = dict[str, Plan]


def plan_study(study: Study, folder: Path) -> Plan:
    inputs = Inputs.of(study)
    settings, laws = recorded_settings(study, inputs), inputs.laws
    shares = study.parallel_fits if study.by else 1
    has_table = bool(inputs.table) or study.takes_the_best_candidate
    fits_on_table = has_table and stages.BaselineSettings.of(settings).on_table
    tables_move = stages.ImprovementSettings.of(settings).dates_the_table
    table_moves = has_table and tables_move
    uses = {
        "table": has_table,
        "standard_table": fits_on_table,
        "candidates": bool(inputs.candidate_tables),
        "best_candidate": study.takes_the_best_candidate,
        "bayes": bool(study.bayes),
        "scale": bool(inputs.improvement),
        "table_scale": bool(inputs.improvement) and table_moves,
        "standard_table_scale": bool(inputs.improvement) and fits_on_table,
        "portfolio": bool(inputs.portfolio),
        "export": bool(study.export),
        "shares": shares > 1,
    }
    plan = Plan(str(folder), uses=[name for name, used in uses.items() if used])
    plan.laws = [str(path.resolve()) for path in laws.values()]
    if {"baselines", "frailties", "select", "laws"} & study.model_fields_set:
        plan.models = stages.ModelNames.stamp(settings)

    for name, path in inputs.files.items():
        plan.add(f"read_file-{_safe(name)}", stages.ReadingSettings.stamp(settings), {name: path})
    plan.add("combine_files", stages.CombiningSettings.stamp(settings))
    plan.add("sum_exposure", stages.ExposureSettings.stamp(settings))
    if inputs.improvement:
        plan.add("read_improvement", {"improvement": settings["improvement"]}, inputs.improvement)
    if inputs.candidate_tables:
        stamp = stages.RankingSettings.stamp(settings)
        stamp |= stages.ImprovementSettings.stamp(settings) if tables_move else {}
        plan.add("rank_tables", stamp, inputs.candidate_tables)
    if has_table:
        plan.add("read_table", {"table": settings["table"]}, inputs.table)

    if shares > 1:
        plan.add("list_groups", {})
    dating = stages.ImprovementSettings.stamp(settings) if table_moves else {}
    for share in range(1, shares + 1):
        job: dict[str, Any] = {"share": share, "shares": shares, "table": fits_on_table}
        if fits_on_table:
            job |= dating
        plan.add(f"fit_baselines-{share}", stages.BaselineSettings.stamp(settings) | job, laws)
        plan.add(f"fit_frailties-{share}", stages.FrailtySettings.stamp(settings) | job, laws)
    table = {"table": has_table, **dating}
    module = method_named(study.select).fit.partition(":")[0]
    plan.add("select_model", stages.SelectionSettings.stamp(settings) | table, laws, module=module)
    plan.add("test_graduations", stages.AuditSettings.stamp(settings) | table, laws)
    if study.bayes:
        plan.add("sample_posterior", stages.PosteriorSettings.stamp(settings), laws)
    plan.add("draw_figures", {"bayes": bool(study.bayes), "candidates": uses["candidates"]})

    plan.add("build_life_table", stages.LifeTableSettings.stamp(settings) | table, laws)
    if study.export:
        plan.add("export_tables", stages.ExportSettings.stamp(settings) | table, laws)
    stamp = stages.ValueSettings.stamp(settings) | table | {"candidates": uses["candidates"]}
    plan.add("value_products", stamp, laws)
    if inputs.portfolio:
        stamp = stages.PortfolioSettings.stamp(settings) | table
        plan.add("value_portfolio", stamp, laws | inputs.portfolio)
    plan.add("write_report", settings)
    return plan


def plan_papers(papers: Papers, folder: Path) -> Plan:
    plan = Plan(str(folder))
    for name in papers.names:
        files, module = paper_files(name, papers), PAPERS[name].module
        settings = {
            "name": name,
            "seed": papers.seed,
            "rerun": papers.rerun(name).model_dump(mode="json", exclude_unset=True),
            "file_names": [path.name for path in files.values()],
        }
        plan.add(f"regenerate_paper-{name}", settings, files, rule=paper_rule(name), module=module)
    effective = papers.model_dump(mode="json", exclude_unset=True)
    effective |= {"names": papers.names, "seed": papers.seed}
    effective["inputs"] = {name: _as_recorded(papers, name) for name in papers.inputs}
    plan.add("gather_ledger", effective)
    return plan


def _as_recorded(papers: Papers, name: str) -> Any:
    """An input by the names of its files, and not their paths."""
    given, names = papers.inputs[name], [path.name for path in papers.files_of(name)]
    if isinstance(given, InputFiles):
        return given.model_dump(mode="json", exclude_unset=True) | {"files": names}
    return names[0] if len(names) == 1 else names


def plan_project(
    config: Mapping[str, Any], prefixed: Callable[[str], str]
) -> tuple[Plans, Plans, list[str]]:
    """The plans of the studies and of the papers in a config, and the warnings on it.

    `prefixed` gives a path as a module's `prefix` changes it.
    """

    def located(text: str) -> str:
        """An input is under the prefix, unless it is found only without it."""
        found = [path for path in (str(prefixed(text)), text) if matches(path)[0].exists()]
        return found[0] if found else str(prefixed(text))

    def with_files_located(given: Any) -> Any:
        if isinstance(given, list):
            return list(map(with_files_located, given))
        if isinstance(given, dict):
            return {name: with_files_located(one) for name, one in given.items()}
        if isinstance(given, Path):
            return Path(located(str(given)))
        if isinstance(given, InputFiles):
            return given.model_copy(update={"files": list(map(located, given.files))})
        if hasattr(given, "file"):
            return given.model_copy(update={"file": located(given.file)})
        return given

    project, warnings = read_project(config)
    studies, papers = {}, {}
    for name, study in project.studies.items():
        changes: dict[str, Any] = {"name": study.name or name}
        changes |= {key: list(map(located, getattr(study, key))) for key in ("files", "laws")}
        changes |= {
            key: with_files_located(getattr(study, key)) for key in (*FILE_SETTINGS, CANDIDATES)
        }
        folder = Path(prefixed(f"results/{name}/"))
        studies[name] = plan_study(study.model_copy(update=changes), folder)
    if project.papers:
        inputs = with_files_located(project.papers.inputs)
        folder = Path(prefixed("results/papers/"))
        papers["papers"] = plan_papers(project.papers.model_copy(update={"inputs": inputs}), folder)
    return studies, papers, warnings


def _safe(name: str) -> str:
    """A file's name in letters that suit any path, and that differ from those of any other."""
    plain = "_".join(re.findall(r"[A-Za-z0-9]+", name))[-40:].lower()
    return f"{plain}_{digest(name)[:8]}"
