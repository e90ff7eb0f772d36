"""frailgrad compare"""

from argparse import Namespace
from pathlib import Path

from frailgrad.files import write
from frailgrad.report.pages import render
from frailgrad.report.results import Results
from frailgrad.study.comparing import compare
from frailgrad.study.origin import with_origin


def main(arguments: Namespace) -> int:
    both = Results.open(arguments.old), Results.open(arguments.new)
    sections = compare(*both)
    for section in sections:
        print(section.title, *section.lines, sep="\n  ")
    if arguments.out:
        folder = Path(arguments.out).expanduser()
        origins = {results.experience["summary"]["origin"] for results in both}
        origin = " and ".join(sorted(filter(None, origins)))
        for section in sections:
            if section.table is not None:
                write(folder / f"compared_{section.name}.csv", with_origin(section.table, origin))
        context = {"old": arguments.old, "new": arguments.new, "sections": sections}
        write(folder / "comparison.html", render("comparison.html", context))
        print(f"Report: {folder / 'comparison.html'}")
    return 0
