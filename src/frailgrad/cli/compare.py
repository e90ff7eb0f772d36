"""frailgrad compare"""

from argparse import Namespace
from pathlib import Path

from frailgrad.compare.changes import compare
from frailgrad.files import write
from frailgrad.report.pages import render
from frailgrad.report.results import Results
from frailgrad.study.origin import joint_origin, with_origin


def main(arguments: Namespace) -> int:
    both = Results.open(arguments.old), Results.open(arguments.new)
    sections = compare(*both)
    for section in sections:
        print(section.title, *section.lines, sep="\n  ")
    if arguments.out:
        folder = Path(arguments.out).expanduser()
        origin = joint_origin(*(results.origin for results in both))
        for section in sections:
            if section.table is not None:
                write(folder / f"compared_{section.name}.csv", with_origin(section.table, origin))
        context = {"old": arguments.old, "new": arguments.new, "sections": sections}
        write(folder / "comparison.html", render("comparison.html", context))
        print(f"Report: {folder / 'comparison.html'}")
    return 0
