"""frailgrad compare"""

from argparse import Namespace
from pathlib import Path

from frailgrad.compare.changes import LIABILITY, compare
from frailgrad.compare.comparison import Comparison
from frailgrad.compare.page import comparison_page
from frailgrad.errors import InputError
from frailgrad.files import Content, write
from frailgrad.pipeline.open_files import refuse_open
from frailgrad.report.results import Results
from frailgrad.study.origin import joint_origin, with_origin


def main(arguments: Namespace) -> int:
    both = Results.open(arguments.old), Results.open(arguments.new)
    sections = compare(*both)
    for section in sections:
        print(section.title, *section.lines, sep="\n  ")
    if arguments.out:
        folder = Path(arguments.out).expanduser()
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Name a folder.")
        origin = joint_origin(*(results.origin for results in both))
        policies = (own.portfolio_notes.origin for own in both if "portfolio_totals" in own)
        origins = {LIABILITY: joint_origin(origin, *policies)}
        files: dict[str, Content] = {
            f"compared_{section.name}.csv": with_origin(
                section.table, origins.get(section.name, origin)
            )
            for section in sections
            if section.table is not None
        }
        chart = None
        for section in sections:
            if section.name == LIABILITY and section.table is not None:
                from frailgrad.report.drawing import waterfall  # Matplotlib is slow to load

                files["liability.png"] = chart = waterfall(section.table, origins[LIABILITY])
        comparison = Comparison(*both, sections, (arguments.old, arguments.new))
        files["comparison.html"] = comparison_page(comparison, chart)
        refuse_open(folder, files, str(folder))
        for name, content in files.items():
            write(folder / name, content)
        print(f"Report: {folder / 'comparison.html'}")
    return 0
