"""frailgrad compare"""

from argparse import Namespace
from pathlib import Path

from frailgrad.files import write
from frailgrad.report.pages import render
from frailgrad.report.results import Results
from frailgrad.study.comparing import compare


def main(arguments: Namespace) -> int:
    sections = compare(Results.open(arguments.old), Results.open(arguments.new))
    for section in sections:
        print(section.title, *section.lines, sep="\n  ")
    if arguments.out:
        folder = Path(arguments.out).expanduser()
        for section in sections:
            if section.table is not None:
                write(folder / f"compared_{section.name}.csv", section.table)
        context = {"old": arguments.old, "new": arguments.new, "sections": sections}
        write(folder / "comparison.html", render("comparison.html", context))
        print(f"Report: {folder / 'comparison.html'}")
    return 0
