"""Running a study in memory, and opening one that was saved."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from threadpoolctl import threadpool_limits

from frailgrad.api.arguments import read_arguments
from frailgrad.api.results import StudyResults
from frailgrad.errors import InputError, refusing_bad_names
from frailgrad.experience.read.inputs import content_digest
from frailgrad.files import Content
from frailgrad.pipeline.digests import code_used, input_digest, library_versions, module_files
from frailgrad.pipeline.manifest import new_manifest
from frailgrad.printing import counted
from frailgrad.report.cautions import groups_without_values
from frailgrad.report.results import Results
from frailgrad.settings.inputs import Inputs, recorded_settings
from frailgrad.study import store
from frailgrad.study.laws import own_laws
from frailgrad.study.run import run_stages

Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def run(data: Data | Iterable[Data], **settings: Any) -> StudyResults:
    """Run a whole study in memory: exposure, fits, audit, life table and values.

    It gives the tables that `frailgrad run` writes, and writes nothing unless `out` is given here.
    It warns if any row was rejected, or any group could not be valued.

    Args:
        data: The experience, as a DataFrame, a path or a list of those. Or the path of a study
            file, which the other arguments then override.
        **settings: Any [settings](settings.md) of a study. `table`, `improvement` and `portfolio`
            take a DataFrame or a path, alone or as `{"file": frame, ...}` with settings for
            reading it. None gives a setting its default.

    Returns:
        The results.

    Raises:
        InputError: If a setting is not valid, an input is ambiguous, too many rows are rejected, or
            no group can be valued. The message names the row or line, the column and the cause.

    Example:
        >>> import pandas as pd
        >>> deaths = [20, 23, 24, 28, 29, 34, 36, 41]
        >>> data = pd.DataFrame({"age": range(70, 78), "deaths": deaths, "exposure": 1000})
        >>> results = run(data, baselines="gompertz", frailties="none", valuation_ages=70)
        >>> results.epv.query("product == 'annuity_due'")["value"].round(1).item()
        10.5
    """
    with refusing_bad_names():
        arguments = read_arguments(data, settings)
        study, inputs = arguments.study, arguments.inputs
        recorded, checksums = recorded_settings(study, inputs), _checksums(inputs)
    try:
        # The workflow's jobs have one thread too, and so the two agree to the last digit.
        with refusing_bad_names(), own_laws(inputs.laws.values()), threadpool_limits(1, "blas"):
            finished = run_stages(inputs, recorded)
    except InputError as error:
        raise InputError(_for_python(str(error))) from error.__cause__
    files = store.study_files(finished, scale_was_read=bool(inputs.improvement))
    code = [*code_used(*module_files(__name__)), *inputs.laws.values()]
    manifest = new_manifest(recorded, checksums, library_versions(code), files)
    results = StudyResults(Results(None, manifest, files, exposed=finished.experience))
    on_exports = finished.exports.warnings if finished.exports else []
    for text in [*arguments.warnings, *_what_was_left_out(results), *on_exports]:
        warnings.warn(text, stacklevel=2)
    if settings.get("out") and study.out:
        results.save(study.out)
    return results


def load(folder: str | os.PathLike[str]) -> StudyResults:
    """Open a results folder of this release or an earlier one.

    Its files are read at once, so a later run in that folder does not change the result. No code of
    the user's own `laws` is run.

    Args:
        folder: One that `frailgrad run` or `StudyResults.save` wrote.

    Returns:
        The results, with the tables and columns that the release which wrote them had.

    Raises:
        InputError: If it is not the folder of a finished study, a later release wrote it, or one of
            its tables is missing or was edited.
    """
    stored = Results.open(Path(folder).expanduser())
    files: dict[str, Content] = {}
    for name in [*stored.manifest["outputs"], *stored.manifest.get("exports", [])]:
        if name.endswith((".csv", ".json")) or stored.has_file(name):
            files[name] = stored.content(name)
    return StudyResults(Results(stored.folder, stored.manifest, files))


def _checksums(inputs: Inputs) -> dict[str, str]:
    return {
        name: input_digest(source) if isinstance(source, Path) else content_digest(source)
        for name, source in inputs.every().items()
    }


def _for_python(message: str) -> str:
    """Advice on flags, and on rejected rows, as it applies to `run`."""
    if "max_rejected` allows" in message:
        message += " To see them all, set it to 1 and read the results' rejected rows."
    if re.search(r"(?<!\S)\(?--[a-z]", message):
        message += (
            ' In Python each flag is a keyword: --column age=NAME is columns={"age": "NAME"}, and '
            '--set table.sheet=NAME is table={"file": ..., "sheet": "NAME"}.'
        )
    return message


def _what_was_left_out(results: StudyResults) -> list[str]:
    texts, rows = [], results.experience["summary"]["rows"]
    if rows["rejected"]:
        texts.append(
            f"{rows['rejected']:,} of {rows['read']:,} rows were rejected: see `rejected`."
        )
    if "portfolio_totals" in results and (count := results.portfolio_notes.rows["rejected"]):
        policies = "1 policy" if count == 1 else f"{count:,} policies"
        if "count" in results.table("liabilities"):
            policies = f"the policies of {counted(count, 'row')}"
        texts.append(f"The totals leave out {policies}: see `portfolio_rejected`.")
    return texts + groups_without_values(results)
