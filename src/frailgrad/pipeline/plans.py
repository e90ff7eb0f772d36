"""From settings to steps. Each step is given only the settings that it uses."""

from __future__ import annotations

import glob
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from frailgrad.errors import InputError
from frailgrad.pipeline.digests import digest
from frailgrad.pipeline.state import State
from frailgrad.pipeline.steps import Plan
from frailgrad.settings.audit import Auditing
from frailgrad.settings.couples import JointLives
from frailgrad.settings.fitting import Fitting
from frailgrad.settings.intake import TABLE_ONLY, Intake
from frailgrad.settings.papers import PAPERS, Papers, paper_files
from frailgrad.settings.study import Study
from frailgrad.settings.valuation import Valuation

STUDY_OUTPUTS = [
    *("exposure.csv", "fits.csv", "parameters.csv", "tests.csv", "life_table.csv", "epv.csv"),
    *("report.html", "manifest.json"),
]
PAPERS_OUTPUTS = ["ledger.csv", "index.html", "manifest.json"]


def plan_study(study: Study, folder: Path) -> Plan:
    plan = Plan(str(folder), STUDY_OUTPUTS + ["posterior.csv"] * bool(study.bayes))
    files, laws = named_files(study.files), named_files(study.laws)
    table = named_files([study.table.file], patterns=False) if study.table else {}

    def chosen(*names: str) -> dict[str, object]:
        return study.model_dump(mode="json", include=set(names))

    reading = study.stage(Intake, without=("max_rejected", *TABLE_ONLY))
    # Naming a reference level makes a column a factor. Which level it is matters only later.
    reading["reference_levels"] = dict.fromkeys(study.reference_levels, "")
    reads = [
        plan.add("read", digest(name)[:10], settings=reading, inputs={name: path})
        for name, path in files.items()
    ]
    exposing = {"intake": study.stage(Intake, without=TABLE_ONLY), **chosen("overdispersion")}
    expose = plan.add("expose", settings=exposing, needs=reads)
    tables = [plan.add("table", settings=study.table_intake(), inputs=table)] if table else []

    fitting = study.stage(Fitting, without=("select", "valued_life"))
    shares = study.parallel_fits if study.by else 1
    uses_table = any(name == "all" or "table" in name.lower() for name in study.baselines)
    fits = [
        plan.add(
            "fit",
            str(share + 1),
            settings={"fitting": fitting, "share": share, "shares": shares, **chosen("two_stage")},
            inputs=laws,
            needs=[expose, *tables * uses_table],
        )
        for share in range(shares)
    ]
    graduate = plan.add("graduate", settings=chosen("select"), inputs=laws, needs=fits)
    stages = {
        "audit": {"auditing": study.stage(Auditing), **chosen("seed")},
        "value": {
            "valuation": study.stage(Valuation),
            "joint": study.stage(JointLives, without=("two_stage",)),
            **chosen("seed", "valued_life", "rating"),
        },
    }
    last = [
        plan.add(script, settings=settings, inputs=laws, needs=[graduate, *tables])
        for script, settings in stages.items()
    ]
    if study.bayes:
        settings = chosen("bayes", "seed")
        last.append(plan.add("posterior", settings=settings, inputs=laws, needs=[graduate]))

    # Files are recorded by name and hash, so that a study gives the same results wherever it lies.
    effective = study.model_dump(mode="json", exclude={"out"})
    effective |= {"files": list(files), "laws": list(laws), "name": study.name or next(iter(files))}
    if not study.cluster:
        effective["cluster_conditioning"] = None
    if table:
        effective["table"] = {"file": next(iter(table)), **study.table_intake()}
    plan.add("report", settings={"settings": effective, "inputs": plan.hashes()}, needs=last)

    # Checking names loads the numerical libraries, which a run with nothing to fit is spared.
    names_models = {"baselines", "frailties", "select", "laws"} & study.model_fields_set
    if names_models and graduate.name in State(folder).pending(plan):
        from frailgrad.study.checking import check_models

        check_models(study, laws.values())
    return plan


def plan_papers(papers: Papers, folder: Path) -> Plan:
    plan = Plan(str(folder), PAPERS_OUTPUTS)
    steps = [
        plan.add(
            "paper",
            name,
            settings={"name": name, "seed": papers.seed},
            inputs=paper_files(name, papers),
            module=PAPERS[name].module,
        )
        for name in papers.names
    ]
    effective = papers.model_dump(mode="json")
    effective["inputs"] = {name: Path(path).name for name, path in effective["inputs"].items()}
    plan.add("ledger", settings={"settings": effective, "inputs": plan.hashes()}, needs=steps)
    return plan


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
