"""frailgrad papers"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from frailgrad.cli.study import flags_of, with_parts
from frailgrad.errors import InputError
from frailgrad.pipeline.launch import launch
from frailgrad.pipeline.plans import plan_papers
from frailgrad.settings.papers import INPUTS, Papers
from frailgrad.settings.reading import validated

_FLAGS = ("seed", "frailty_variance", "benefit")


def main(arguments: Namespace) -> int:
    papers, folder = papers_from(arguments), Path(arguments.out).expanduser()
    return launch(plan_papers(papers, folder), arguments.snakemake)


def papers_from(arguments: Namespace) -> Papers:
    """`--set couples.sheet=2020` gives one input a setting of its own."""
    settings = with_parts(flags_of(arguments), arguments)
    del settings["out"]
    given = {"names": arguments.only} | {name: getattr(arguments, name) for name in _FLAGS}
    settings |= {name: value for name, value in given.items() if value is not None}
    files: dict[str, list[str]] = {}
    for name, file in arguments.input:
        files.setdefault(name, []).append(file)
    own = {name: settings.pop(name) for name in INPUTS if isinstance(settings.get(name), dict)}
    for name in own:
        if name not in files:
            raise InputError(f"--set has settings for {name}. Name its file: --input {name}=FILE.")
    inputs: dict[str, Any] = {}
    for name, listed in files.items():
        is_plain = len(listed) == 1 and name not in own
        inputs[name] = listed[0] if is_plain else {"files": listed, **own.get(name, {})}
    return validated(Papers, {"inputs": inputs} | settings)
