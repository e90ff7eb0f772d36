"""frailgrad run"""

from argparse import Namespace
from pathlib import Path

from frailgrad.pipeline import workers

# What nearly every run needs. A worker loads it while this process loads Snakemake.
_NEARLY_ALWAYS = (
    "frailgrad.pipeline.job",
    "frailgrad.pipeline.loading",
    "frailgrad.study.value",
    "frailgrad.report.study_page",
    "frailgrad.report.pages:compile_study_page",
)


def main(arguments: Namespace) -> int:
    workers.warm_up(*_NEARLY_ALWAYS)
    with workers.importing():
        from frailgrad.cli.study import study_from
        from frailgrad.pipeline.launch import launch
        from frailgrad.pipeline.plans import plan_study

    study = study_from(arguments)
    stem = Path(study.files[0]).name.partition(".")[0].replace("*", "") or "study"
    folder = Path(study.out).expanduser() if study.out else Path("results", stem)
    return launch(plan_study(study, folder), arguments.snakemake)
