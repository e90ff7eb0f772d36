"""The commands and their flags."""

from __future__ import annotations

import os
import sys
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from typing import Any, NoReturn

from frailgrad import __version__
from frailgrad.errors import BAD_INPUT

_TO_SNAKEMAKE = (
    "To use two cores, end with: -- --cores 2. Anything else that follows -- goes to Snakemake, "
    "which then shows its own log, as in: -- --profile slurm"
)


class _Parser(ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """`--cluster` takes a further column, but never a data file that follows its first.

        `--table` and `--improvement` take further files, if the data are named before them.
        """
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            is_file = os.path.isfile(word)  # noqa: PTH113 (Path's fails on a long word)
            is_name = not (word.startswith("-") or set("./*") & set(word) or is_file)
            flag = words[-2] if len(words) > 1 else ""
            follows_the_data = len(words) > 3 and words[0] == "run" and words[1][:1] != "-"
            if flag == "--cluster" and is_name:
                words.append(flag)
            if flag in ("--table", "--improvement") and follows_the_data and word[:1] != "-":
                words.append(flag)
            words.append(word)
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{BAD_INPUT}{message}. See `{self.prog} --help`.\n")


def parser() -> ArgumentParser:
    top = _Parser(
        prog="frailgrad",
        description="From policy data to audited frailty graduations, life tables and EPVs.",
        epilog="To begin: frailgrad init my-study, and then: frailgrad run my-study/study.yaml",
    )
    top.add_argument("--version", action="version", version=f"frailgrad {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, epilog: str | None = None) -> ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, epilog=epilog)

    _run(command("run", "Graduate, audit and value experience, and write a report.", _TO_SNAKEMAKE))
    _selection(command("exposure", "Print the exposure table as CSV."))
    _papers(command("papers", "Regenerate the five papers and their ledger.", _TO_SNAKEMAKE))
    _compare(command("compare", "Say what moved between two results folders."))
    init = command("init", "Write a commented study.yaml and simulated sample data.")
    init.add_argument("folder", metavar="DIR")
    _simulate(command("simulate", "Write a seeded portfolio with known mortality, as CSV."))
    return top


def _selection(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="files of experience, or one study.yaml")
    add("--by", **_NAMES, metavar="COLUMN", help="columns to group by; also year and duration")
    _reading(command)


def _reading(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--ages", nargs=2, metavar=("FIRST", "LAST"), help="ages of the study, both included")
    add("--period", nargs=2, metavar=("FIRST", "LAST"), help="days of the study, as 2015-01-01")
    add("--late-reports", choices=["none", "estimate"], help="allow for deaths not yet reported")
    add("--deaths-only", **_SWITCH, help="the files list the deaths of --period, and no survivors")
    add("--column", **_PAIRS, metavar="ROLE=NAME", help="the file's column for a role")
    add("--where", **_PAIRS, metavar="COLUMN=VALUE", help="keep only such rows")
    add(
        "--set",
        **_PAIRS,
        metavar="SETTING=VALUE",
        help="any other setting, as date_order=dmy or table.sheet=2020",
    )


def _run(command: ArgumentParser) -> None:
    _selection(command)
    add = command.add_argument
    add("--out", metavar="DIR", help="the results folder (default: results/<first file's name>)")
    add("--baselines", **_NAMES, metavar="NAME", help="such as gompertz makeham, or all")
    add("--frailties", **_NAMES, metavar="NAME", help="such as none gamma, or all")
    add("--covariates", **_NAMES, metavar="COLUMN", help="rating factors, as smoker or smoker:age")
    add("--together", **_SWITCH, help="graduate the groups of --by jointly, as one family")
    add("--order", **_PAIRS, metavar="COLUMN=LEVELS", help="keep tables in order: sex=female,male")
    add(
        "--covariate-effect",
        choices=["proportional", "accelerated", "additive"],
        help="whether they multiply the hazard (the default), stretch the lifetime, or add to it",
    )
    add(
        "--cluster",
        action="append",
        metavar="COLUMN",
        help="the column whose rows share one frailty, or two for nested frailties: OUTER INNER",
    )
    add("--interest", metavar="RATE", help="the yearly rate (default: 0.05)")
    add(
        "--table",
        action="append",
        metavar="TABLE",
        help="a mortality table to audit, or one for each group",
    )
    add("--candidate-tables", **_NAMES, metavar="TABLE", help="tables to be compared and ranked")
    add("--trend", **_SWITCH, help="fit a trend in calendar time")
    add("--trend-by-age", **_SWITCH, help="fit a trend that varies with age")
    add("--shock-years", **_NAMES, metavar="YEAR", help="years that each get a level of their own")
    add("--select-period", metavar="N", help="fit select effects for the first N policy years")
    add("--weight", choices=["lives", "amounts"], help="what is graduated (default: lives)")
    add("--valuation-year", metavar="YEAR", help="value as at 1 January of this year")
    add("--valuation-date", metavar="DATE", help="value as at this day, such as 2025-04-01")
    add(
        "--improvement",
        action="append",
        metavar="HOW",
        help="fitted, a yearly rate such as 1.5%%, or a scale's file, or one for each group",
    )
    add("--base-year", metavar="YEAR", help="the year of the table's rates, or of undated data")
    add("--portfolio", metavar="FILE", help="policies in force to be valued")
    add(
        "--export",
        choices=["exact", "last", "nearest", "next"],
        help="write q for a modelling system, on this age basis",
    )
    add("--export-decimals", metavar="N", help="the decimal places of that q (default: 6)")


def _papers(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--out", metavar="DIR", default="results/papers", help="default: results/papers")
    add("--only", **_NAMES, metavar="PAPER", help="such as 2023-rating-up")
    add("--input", **_PAIRS, metavar="NAME=FILE", help="replace an input with your own experience")
    add("--seed", help="the seed of the chains and of simulated data")
    add("--frailty-variance", metavar="V", help="in place of each paper's own")
    add("--interest", metavar="RATE", help="in place of each paper's own")
    add("--benefit", metavar="AMOUNT", help="in place of each paper's own")
    add("--by", **_NAMES, help=SUPPRESS)  # It is refused, with the way to keep one group.
    _reading(command)


def _compare(command: ArgumentParser) -> None:
    command.add_argument("old", metavar="OLD")
    command.add_argument("new", metavar="NEW")
    command.add_argument("--out", metavar="DIR", help="also write a page, and every row as CSV")


def _simulate(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--out", metavar="FILE", help="default: standard output")
    add("--lives", type=int, default=10_000, help="lives, or couples (default: 10000)")
    add("--shape", default="census", choices=["census", "lives", "grouped", "couples", "scheme"])
    add("--baseline", default="gompertz", metavar="NAME", help="default: gompertz")
    add("--frailty", default="gamma", metavar="NAME", help="default: gamma")
    add(
        "--parameter",
        **_PAIRS,
        metavar="NAME=VALUE",
        help="default: alpha=1e-5, beta=0.11, variance=0.2",
    )
    add(
        "--female-ratio",
        type=float,
        default=0.6,
        metavar="R",
        help="women's baseline hazard over men's (default: 0.6)",
    )
    add(
        "--ages",
        type=float,
        nargs=2,
        default=[50, 90],
        metavar=("FIRST", "LAST"),
        help="ages at entry (default: 50 90)",
    )
    add("--period", nargs=2, default=["2015-01-01", "2024-12-31"], metavar=("FIRST", "LAST"))
    add("--seed", type=int, default=1)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise ArgumentTypeError(f"'{text}' needs the form NAME=VALUE")
    return name.strip(), value.strip()


_NAMES: dict[str, Any] = {"nargs": "+", "action": "extend"}
_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}
_PAIRS: dict[str, Any] = {"type": _pair, "action": "append", "default": []}
