"""frailgrad run"""

from argparse import Namespace
from pathlib import Path

from frailgrad.cli.study import study_from
from frailgrad.pipeline.launch import launch
from frailgrad.pipeline.plans import plan_study


def main(arguments: Namespace) -> int:
    study = study_from(arguments)
    stem = Path(study.files[0]).name.partition(".")[0].replace("*", "") or "study"
    folder = Path(study.out).expanduser() if study.out else Path("results", stem)
    return launch(plan_study(study, folder), arguments.snakemake)
