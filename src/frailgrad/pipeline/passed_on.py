"""The user's arguments for Snakemake, which runs in the results folder and not in theirs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from snakemake.cli import get_argument_parser

from frailgrad.errors import InputError
from frailgrad.pipeline.folder import Folder
from frailgrad.resources import ROOT

PROFILES = ROOT / "profiles"
_PAGE = "snakemake-report.html"
_PROFILE = re.compile("--prof(?:i|il|ile)?")


def resolved(arguments: Sequence[str], folder: Folder) -> list[str]:
    """`--profile slurm` is ours. Snakemake's own report goes here, and never over a result.

    Snakemake's parser reads the words, so that every spelling of a flag means the same.
    """
    words, parser = _with_our_profile(arguments), get_argument_parser()
    parser._option_string_actions["--report"].const = _PAGE
    parser.set_defaults(report_html_path=_PAGE)
    given = parser.parse_args(words)
    " ".join(given.targets).encode()  # Snakemake's log takes only UTF-8
    if given.configfile:
        raise InputError("--configfile cannot be passed on. Use a study file, or --set.")
    added = []
    if given.directory:
        if given.directory.resolve() != folder.path:
            raise InputError("--directory cannot be passed on. Name the results folder with --out.")
        added += ["--directory", str(folder.path)]
    if given.report:
        added += ["--report", _page(given.report, folder)]
    elif given.reporter == "html":
        added += ["--report-html-path", _page(given.report_html_path, folder)]
    end = words.index("--") if "--" in words else len(words)  # only targets follow it
    return [*words[:end], *added, *words[end:]]


def _with_our_profile(arguments: Sequence[str]) -> list[str]:
    words = list(arguments)
    for place, word in enumerate(arguments):
        flag, equals, value = word.rpartition("=")
        if value == "slurm" and _PROFILE.fullmatch(flag or "".join(words[place - 1 : place])):
            words[place] = f"{flag}{equals}{PROFILES / 'slurm'}"
    return words


def _page(given: str | Path, folder: Folder) -> str:
    page = Path(given).expanduser().resolve()
    if page.is_dir():
        raise InputError(f"{given}: this is a folder. Name a file for Snakemake's report.")
    if page in {folder.path / name for name in {*folder.files(), "report.html"}}:
        raise InputError(
            f"{given}: Snakemake's report would replace a result. Choose another name."
        )
    return str(page)
