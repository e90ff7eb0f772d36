"""frailgrad run"""

from argparse import Namespace
from pathlib import Path

from frailgrad.pipeline import workers


def main(arguments: Namespace) -> int:
    # Nearly every run values and reports. Those libraries load while the settings are read.
    workers.warm_up(
        "frailgrad.study.valuing", "frailgrad.report.study_page", "frailgrad.pipeline.job"
    )
    with workers.importing():
        from frailgrad.cli.study import study_from
        from frailgrad.pipeline.launch import launch
        from frailgrad.pipeline.plans import plan_study

    study = study_from(arguments)
    stem = Path(study.files[0]).name.partition(".")[0].replace("*", "") or "study"
    folder = Path(study.out).expanduser() if study.out else Path("results", stem)
    return launch(plan_study(study, folder), arguments.snakemake)
