"""From settings to steps. Each step is given only the settings that it uses."""

from __future__ import annotations

import glob
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.pipeline.digests import digest
from frailgrad.pipeline.renamed import paper_rule
from frailgrad.pipeline.steps import Plan
from frailgrad.settings.audit import Auditing
from frailgrad.settings.fitting import TABLE, Credibility, Fitting, JointLives
from frailgrad.settings.intake import TABLE_ONLY, Intake
from frailgrad.settings.papers import PAPERS, Papers, paper_files
from frailgrad.settings.project import read_project
from frailgrad.settings.projection import ScaleFile
from frailgrad.settings.study import Study
from frailgrad.settings.valuation import Valuation

Plans = dict[str, Plan]
_OF_LIFE_TABLE = ("interest", "opening_age", "closing_age", "radix", "interval_draws")
_OF_LIFE = ("seed", "valued_life", "rating", "closure", "closure_age", "valuation_year")
_OF_AUTO = ("frailties", "frailty_variance", "lean_on_table")


def plan_study(study: Study, folder: Path) -> Plan:
    files, laws = named_files(study.files), named_files(study.laws)
    table = named_files([study.table.file], patterns=False) if study.table else {}
    scale_file = study.improvement.file if isinstance(study.improvement, ScaleFile) else None
    scale = named_files([scale_file], patterns=False) if scale_file else {}
    portfolio = named_files([study.portfolio.file], patterns=False) if study.portfolio else {}
    # A scale bears on the audit and on credibility if it moves a table of known date.
    table_moves = bool(table) and bool(study.base_year or study.select == TABLE)
    on_table = any(name == "all" or "table" in name.lower() for name in study.baselines)
    shares = study.parallel_fits if study.by else 1
    uses: dict[str, Any] = {
        "table": table,
        "standard_table": table and on_table,
        "bayes": study.bayes,
        "scale": scale,
        "table_scale": scale and table_moves,
        "portfolio": portfolio,
    }
    uses["shares"] = shares > 1
    plan = Plan(str(folder), uses=[name for name, used in uses.items() if used])
    plan.laws = [str(path.resolve()) for path in laws.values()]

    def chosen(*names: str) -> dict[str, Any]:
        return study.model_dump(mode="json", include=set(names))

    if {"baselines", "frailties", "select", "laws"} & study.model_fields_set:
        of_columns = ("valued_life", "cluster_conditioning", "covariate_effect")
        plan.models = study.stage(Fitting, without=of_columns)
        plan.models |= chosen("files", "two_stage", "cluster") | {"table": next(iter(table), None)}

    reading = study.stage(Intake, without=("max_rejected", *TABLE_ONLY))
    # Naming a reference level makes a column a factor. Which level it is matters only later.
    reading["reference_levels"] = dict.fromkeys(study.reference_levels, "")
    for name, path in files.items():
        plan.add(f"read_file-{_safe(name)}", reading, {name: path})
    plan.add("combine_files", study.stage(Intake, without=TABLE_ONLY) | {"files": list(files)})
    plan.add("sum_exposure", chosen("overdispersion"))
    if table:
        plan.add("read_table", study.table_intake(), table)
    improving = chosen("improvement", "base_year", "select")
    if scale:
        plan.add("read_improvement", study.scale_intake(), scale)
        improving["improvement"] = {"file": next(iter(scale)), **study.scale_intake()}

    if shares > 1:
        plan.add("list_groups", {})
    for share in range(1, shares + 1):
        fitting = study.stage(Fitting, without=("select", "valued_life"))
        fitting |= {"share": share, "shares": shares, "table": "standard_table" in plan.uses}
        alone = {k: v for k, v in fitting.items() if k not in ("frailties", "frailty_variance")}
        plan.add(f"fit_baselines-{share}", alone, laws)
        plan.add(f"fit_frailties-{share}", fitting | chosen("two_stage"), laws)
    with_table = {"table": bool(table)}
    moving = with_table | (improving if table_moves else {})
    selecting = chosen(*_OF_AUTO, "select") | study.stage(Credibility) | moving
    plan.add("select_model", selecting, laws)

    auditing = study.stage(Auditing) | chosen(*_OF_AUTO, "seed", "closure_age") | moving
    plan.add("test_graduations", auditing, laws)
    if study.bayes:
        plan.add("sample_posterior", chosen("bayes", "seed"), laws)
    plan.add("draw_figures", {"bayes": bool(study.bayes)})
    of_life = chosen(*_OF_LIFE) | with_table | improving
    plan.add("build_life_table", chosen(*_OF_LIFE_TABLE) | of_life, laws)
    valuing = study.stage(Valuation) | study.stage(JointLives, without=("two_stage",))
    plan.add("value_products", valuing | of_life, laws)
    in_force: dict[str, Any] = {"mortality_shocks": None}
    if portfolio:
        in_force = chosen("mortality_shocks")
        in_force["portfolio"] = {"file": next(iter(portfolio)), **study.portfolio_intake()}
        terms = study.stage(Valuation, without=("products", "terms", "valuation_ages"))
        plan.add("value_portfolio", terms | of_life | in_force, laws | portfolio)

    # Files are recorded by name and hash, so that a study gives the same results wherever it lies.
    effective = study.model_dump(mode="json", exclude={"out"})
    effective |= {"files": list(files), "laws": list(laws), "name": study.name or next(iter(files))}
    if not study.cluster:
        effective["cluster_conditioning"] = None
    if table:
        effective["table"] = {"file": next(iter(table)), **study.table_intake()}
    plan.add("write_report", effective | improving | in_force)
    return plan


def plan_papers(papers: Papers, folder: Path) -> Plan:
    plan = Plan(str(folder))
    for name in papers.names:
        settings, files = {"name": name, "seed": papers.seed}, paper_files(name, papers)
        module = PAPERS[name].module
        plan.add(f"regenerate_paper-{name}", settings, files, rule=paper_rule(name), module=module)
    effective = papers.model_dump(mode="json")
    effective["inputs"] = {name: Path(path).name for name, path in effective["inputs"].items()}
    plan.add("gather_ledger", effective)
    return plan


def plan_project(
    config: Mapping[str, Any], prefixed: Callable[[str], str]
) -> tuple[Plans, Plans, list[str]]:
    """The plans of the studies and of the papers in a config, and the warnings on it.

    `prefixed` gives a path as a module's `prefix` changes it.
    """

    def located(text: str) -> str:
        """An input is under the prefix, unless it is found only without it."""
        found = [path for path in (str(prefixed(text)), text) if _matches(path)[0].exists()]
        return found[0] if found else str(prefixed(text))

    project, warnings = read_project(config)
    studies, papers = {}, {}
    for name, study in project.studies.items():
        changes: dict[str, Any] = {"name": study.name or name}
        changes |= {key: list(map(located, getattr(study, key))) for key in ("files", "laws")}
        for key in ("table", "improvement", "portfolio"):
            if hasattr(given := getattr(study, key), "file"):
                changes[key] = given.model_copy(update={"file": located(given.file)})
        folder = Path(prefixed(f"results/{name}/"))
        studies[name] = plan_study(study.model_copy(update=changes), folder)
    if project.papers:
        inputs = {name: Path(located(str(path))) for name, path in project.papers.inputs.items()}
        folder = Path(prefixed("results/papers/"))
        papers["papers"] = plan_papers(project.papers.model_copy(update={"inputs": inputs}), folder)
    return studies, papers, warnings


def named_files(given: Iterable[str], patterns: bool = True) -> dict[str, Path]:
    """The files by the names that results show: their own, with folders only to tell them apart."""
    paths = [path for text in given for path in (_matches(text) if patterns else [Path(text)])]
    for path, count in Counter(path.resolve() for path in paths).items():
        if count > 1:
            raise InputError(f"{path.name} is named twice. Name each file once.")
    parts = [(*path.parent.resolve().parts, path.name) for path in paths]
    named = {}
    for path, own in zip(paths, parts, strict=True):
        depth = 1
        while depth < len(own) and sum(other[-depth:] == own[-depth:] for other in parts) > 1:
            depth += 1
        named["/".join(own[-depth:])] = path
    return named


def _matches(text: str) -> list[Path]:
    path = Path(text).expanduser()
    if path.exists() or "*" not in text:
        return [path]
    pattern = "*".join(map(glob.escape, str(path).split("*")))
    found = [Path(match) for match in sorted(glob.glob(pattern))]  # noqa: PTH207
    # Excel keeps a file named ~$... beside each open workbook.
    return [match for match in found if not match.name.startswith("~$")] or [path]


def _safe(name: str) -> str:
    """A file's name in letters that suit any path, and that differ from those of any other."""
    plain = "_".join(re.findall(r"[A-Za-z0-9]+", name))[-40:].lower()
    return f"{plain}_{digest(name)[:8]}"
