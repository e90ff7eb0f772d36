"""frailgrad papers"""

from argparse import Namespace
from pathlib import Path

from frailgrad.pipeline.launch import launch
from frailgrad.pipeline.plans import plan_papers
from frailgrad.settings.papers import Papers
from frailgrad.settings.reading import validated


def main(arguments: Namespace) -> int:
    given = {"names": arguments.only, "inputs": dict(arguments.input), "seed": arguments.seed}
    papers = validated(Papers, {name: value for name, value in given.items() if value})
    return launch(plan_papers(papers, Path(arguments.out).expanduser()), arguments.snakemake)
