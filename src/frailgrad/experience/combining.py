"""Adding a study's files together, if they belong together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from io import IOBase
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.age_bases import YearOfAge
from frailgrad.experience.clean.record_columns import BY, OTHER
from frailgrad.experience.covariates import coding_of
from frailgrad.experience.doubts import find_doubts, warnings_on
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.exposure import with_rates
from frailgrad.experience.expose.file_result import TALLIED, Part, Totals, noun_for
from frailgrad.experience.expose.grouped_strata import AXIS
from frailgrad.experience.expose.grouped_totals import add_cells, observed_basis
from frailgrad.experience.expose.histories import add_records
from frailgrad.experience.expose.labels import Labels, output_name
from frailgrad.experience.expose.one_file import expose_file
from frailgrad.experience.expose.reported_deaths import require_report_dates
from frailgrad.experience.read.inputs import Data, as_data
from frailgrad.experience.read.refusals import FaultyFile
from frailgrad.experience.read.spellings import SEXES
from frailgrad.experience.reconciliation import reconciled
from frailgrad.experience.result import OF_CELLS, Experience
from frailgrad.experience.strata import EXPECTED, SEX
from frailgrad.settings.cells import by_sheet
from frailgrad.settings.covariates import CovariateTerm
from frailgrad.settings.intake import Intake, intake_from


def read_experience(
    paths: str | Path | pd.DataFrame | Iterable[str | Path | pd.DataFrame],
    intake: Intake | None = None,
    **settings: Any,
) -> Experience:
    """Read files or DataFrames as the experience of one study.

    A DataFrame is read and checked as a file is, and nothing is written to disk. The named levels
    of its index count as columns.

    Args:
        paths: A file or a DataFrame, or a list of them, of policies, lives, couples or grouped
            deaths.
        intake: The settings for reading. By default, those of `Intake()`.
        **settings: Fields of `Intake`, which override those of `intake`.

    Returns:
        The exposure and deaths, with an account of every row. Print it to see how the data was
        read.

    Raises:
        InputError: If a setting is not valid, the data cannot be read or is ambiguous, or too many
            rows are rejected. The message names the cause, with a file's line or a DataFrame's
            row and column.

    Example:
        >>> import pandas as pd
        >>> lives = pd.DataFrame({"entry_age": [60, 60], "exit_age": [61.5, 62], "died": [1, 0]})
        >>> cells = read_experience(lives).cells()
        >>> cells.deaths.tolist(), cells.central.tolist()
        ([0.0, 1.0], [2.0, 1.5])
    """
    intake = intake_from(intake, settings)
    inputs = [as_data(given, "data") for given in _listed(paths)]
    with ExitStack() as scratch:
        parts = []
        sources: list[tuple[str, Path | pd.DataFrame]] = []
        for name, data in zip(_names(inputs), inputs, strict=True):
            sources += by_sheet({name: data}, intake.sheet).items()
        for name, data in sources:
            folder = None
            if isinstance(data, Path):  # A file may be too large to hold in memory.
                folder = scratch.enter_context(TemporaryDirectory(prefix="frailgrad-"))
            parts.append(expose_file(data, intake, folder, name))
        experience = _combined(parts, intake)
    experience.check()
    return experience


def read_in_memory(inputs: Mapping[str, Path | pd.DataFrame], intake: Intake) -> Experience:
    """The study of these files and DataFrames, keyed by the names that messages show.

    Nothing is written, and the result is not checked: `Experience.check` does that.
    """
    parts = [expose_file(data, intake, name=name) for name, data in inputs.items()]
    return _combined(parts, intake)


def _listed(paths: object) -> list[object]:
    """One input or several. A table of any kind is one, though it can be iterated."""
    if isinstance(paths, pd.Series):
        of_paths = all(isinstance(cell, str | Path) for cell in paths)
        return list(paths) if of_paths else [paths]
    if isinstance(paths, str | bytes | Mapping | IOBase) or hasattr(paths, "columns"):
        return [paths]
    return list(paths) if isinstance(paths, Iterable) else [paths]


def _names(inputs: list[Data]) -> list[str]:
    """What messages call each input. Files of one name are told apart by their folders."""
    frames = sum(not isinstance(data, Path) for data in inputs)
    of_frames = ["data"] if frames == 1 else [f"data {number + 1}" for number in range(frames)]
    namesakes = Counter([*of_frames, *(data.name for data in inputs if isinstance(data, Path))])
    names = []
    for data in inputs:
        if not isinstance(data, Path):
            names.append(of_frames.pop(0))
        elif namesakes[data.name] == 1:
            names.append(data.name)
        else:
            names.append(f"{data.parent.name}/{data.name}")
    return names


def combine(folders: Sequence[str | Path], intake: Intake) -> Experience:
    """The study made of the folders that `expose_file` wrote with the same settings."""
    return _combined([Part.load(Path(folder)) for folder in folders], intake)


def _combined(parts: list[Part], intake: Intake) -> Experience:
    shape = study_shape(parts)
    if intake.allows_for_delay:
        require_report_dates(parts, shape)
    labelled = [part for part in parts if part.shape != "exits"]
    _keep_shared_columns(labelled)
    labels, ages = Labels.of(labelled), _year_of_age(labelled)
    totals = (add_cells if shape in OF_CELLS else add_records)(parts, intake, labels)
    names = [*totals.by, *filter(None, [totals.member])]
    tables = {name: labels.spell(table, names) for name, table in totals.sums.items()}
    if shape == EXPECTED:
        exposure, by_year, only_deaths = _as_expected(tables["exposure"], parts), None, False
    else:
        exposure = with_rates(tables["exposure"])
        by_year = with_rates(tables["by_year"]) if "by_year" in tables else None
        only_deaths = checks.holds_only_deaths(totals.share_dying, exposure)
    if intake.deaths_only:
        exposure, by_year = _without_rates(exposure), _without_rates(by_year)
    elif only_deaths:
        totals.warnings.append(checks.NO_SURVIVORS)
    rejected = _rejected(parts, totals.rejected)
    coding, references = _covariates(labelled, totals, labels, intake)
    coding["groups"] = {output_name(x): [BY + x, labels.levels.get(BY + x)] for x in names}
    summary = _summary(parts, intake, totals, rejected)
    summary["reference_levels"] = references
    summary["notes"] += [
        f"The covariate '{name}' is compared with '{level}' (`reference_levels`)."
        for name, level in references.items()
    ]
    if len(rejected):
        first = next(part for part in parts if part.name == rejected["file"][0])
        if first.places.in_frame:
            coding["first_rejected"] = first.places.of(first.name, rejected["line"][0])
    clusters = [part.table("clusters") for part in labelled if intake.cluster]
    experience = Experience(
        shape="couples" if totals.member else shape,
        by=[output_name(name) for name in totals.by],
        member=totals.member,
        age_basis=ages.age_basis,
        rate_interval=ages.rate_interval,
        basis=observed_basis(parts),
        exposure=exposure,
        exposure_by_year=exposure if "year" in totals.by else by_year,
        summary=summary,
        _coding=coding,
        _rejected=rejected,
        _lives=None if {"year", "duration"}.intersection(totals.by) else totals.lives,
        _strata=None if totals.strata is None else labels.spell(totals.strata, names),
        _clusters=pd.concat(clusters).drop_duplicates("key", ignore_index=True)
        if clusters
        else None,
    )
    if intake.human and shape != EXPECTED and not intake.deaths_only:
        all_die = [{}] if only_deaths else _groups_that_all_die(totals, labels)
        doubts = find_doubts(experience, all_die, noun_for(parts))
        summary["doubts"] = [asdict(doubt) for doubt in doubts]
        summary["warnings"] += warnings_on(doubts)
    return experience


def _without_rates(table: pd.DataFrame | None) -> Any:
    """Deaths over the time that the dead lived are no rates of mortality."""
    if table is None:
        return None
    return table.assign(**dict.fromkeys(table.filter(regex="^(crude_|mu_|q_)"), np.nan))


def _keep_shared_columns(parts: list[Part]) -> None:
    """The audit tries an unused column only if every file has it, and holds the same kind in it."""
    kinds = [{(name, name in part.levels) for name in part.columns} for part in parts]
    unshared = {name for name, _ in set.union(*kinds) - set.intersection(*kinds)}
    for part in parts:
        part.left_out = [
            name for name in part.columns if name.startswith(OTHER) and name in unshared
        ]
        part.levels = {name: x for name, x in part.levels.items() if name not in part.left_out}


def _covariates(
    parts: list[Part], totals: Totals, labels: Labels, intake: Intake
) -> tuple[dict[str, Any], dict[str, str]]:
    """Their coding, and each factor's reference level."""
    table = totals.strata if totals.lives is None else totals.lives
    if totals.lives is not None and intake.covariates and {"year", "duration"} & set(totals.by):
        raise InputError(
            "On records, `covariates` need each life's own record, so they cannot go with `by` "
            "year or duration. Leave one out of its setting, or fit a `trend` or `select_period`."
        )
    if table is None or ({"year", "duration"} & set(totals.by) and totals.lives is not None):
        table = pd.DataFrame()
    terms = [CovariateTerm.of(term) for term in parts[0].terms]
    coding, references, warnings = coding_of(terms, table, labels.levels, intake.reference_levels)
    totals.warnings += warnings
    return coding, references


def _as_expected(sums: pd.DataFrame, parts: list[Part]) -> pd.DataFrame:
    """Under their own name, and by age only if the files have ages."""
    names = {"central_exposure": EXPECTED, "central_exposure_amount": f"{EXPECTED}_amount"}
    unused = ["initial_exposure", "initial_exposure_amount"]
    with_ages = ["age" in part.roles for part in parts]
    if any(with_ages) and not all(with_ages):
        raise InputError(
            f"{parts[with_ages.index(False)].name} has no ages, and the other files have. Add "
            "them up with --column age=none."
        )
    if not any(with_ages):
        unused.append("age")
    return sums.rename(columns=names).drop(columns=unused, errors="ignore")


def _groups_that_all_die(totals: Totals, labels: Labels) -> list[dict[str, str]]:
    names = [name for name in totals.by if totals.lives is not None and BY + name in totals.lives]
    if totals.lives is None or not names:
        return []
    columns = [BY + name for name in names]
    counts = totals.lives.groupby(columns, as_index=False)["died"].agg(["sum", "size"])
    dying = counts[(counts["sum"] == counts["size"]) & (counts["size"] >= checks.SURELY_DUE)]
    return list(labels.spell(dying[columns], names).to_dict("records"))


def _one_sex(totals: Totals) -> str | None:
    """That of every life, if the files give them all the same."""
    table, column = (totals.lives, SEX) if totals.strata is None else (totals.strata, AXIS + SEX)
    if table is None or column not in table or table.empty:
        return None
    least, most = table[column].min(), table[column].max()
    return SEXES[int(least)] if 0 <= least == most else None


def _year_of_age(parts: list[Part]) -> YearOfAge:
    """Rows are added by age, so one age must stand for the same exact ages in every file."""
    first, *others = (YearOfAge(part.age_basis, part.rate_interval) for part in parts)
    for part, ages in zip(parts[1:], others, strict=True):
        if ages.years_before != first.years_before:
            raise InputError(
                f"{parts[0].name} is {first}. But {part.name} is {ages}. If they are alike, set "
                "`rate_interval` and give them the same age header. If not, study them apart."
            )
    return first


def _rejected(parts: list[Part], later: list[pd.DataFrame]) -> pd.DataFrame:
    tables = [part.table("rejected").assign(file=part.name) for part in parts]
    table = pd.concat([*tables, *filter(len, later)])[["file", "line", "reason", "row"]]
    places = {part.name: place for place, part in enumerate(parts)}
    return table.take(np.lexsort([table["line"], table["file"].map(places)])).reset_index(drop=True)


def _summary(
    parts: list[Part], intake: Intake, totals: Totals, rejected: pd.DataFrame
) -> dict[str, Any]:
    rows = reconciled([totals.rows, *(part.rows for part in parts)])
    deaths = reconciled([totals.deaths, *(part.deaths for part in parts)])
    origins = sorted({origin for part in parts for origin in part.origins})
    warnings = [f"The data is {origin}, not observed." for origin in origins]
    warnings += [f"{part.name}: {warning}" for part in parts for warning in part.warnings]
    for name, values in intake.where.items():
        matched = {value for part in parts for value in part.matched[name]}
        warnings += [f"No row has {name} = {v} (`where`)." for v in values if v not in matched]
    if deaths["rejected"] > intake.max_rejected * (deaths["used"] + deaths["rejected"]):
        warnings.append(
            f"Rejected rows hold {deaths['rejected']:,} deaths, against {deaths['used']:,} used. "
            "The rates may be too low until those rows are mended."
        )
    renamed = [
        f"The grouping column '{name}' is called '{output_name(name)}' in the results, which have "
        "a column of that name already."
        for name in totals.by
        if output_name(name) != name
    ]
    return {
        "files": [
            {"name": p.name, "rows": p.rows["read"], "notes": p.notes, "unused": p.unused}
            for p in parts
        ],
        "span": totals.span and list(totals.span),
        "issue_dates": all(part.from_issue for part in parts),
        "origin": " and ".join(origins) or None,
        "rows": rows,
        "deaths": deaths,
        **_amounts_and_losses(parts, totals),
        "rows_not_selected": sum(part.unselected for part in parts),
        "reasons": rejected["reason"].value_counts().to_dict(),
        "max_rejected": intake.max_rejected,
        "sex": _one_sex(totals),
        "changed": dict(totals.changed),
        **({"deaths_only": True} if intake.deaths_only else {}),
        **{name: found for name in ("late_reports", "last_weeks") if (found := vars(totals)[name])},
        "notes": totals.notes + renamed,
        "warnings": warnings + totals.warnings + checks.no_deaths(deaths["used"]),
    }


def _amounts_and_losses(parts: list[Part], totals: Totals) -> dict[str, Any]:
    """The reconciliations by amounts, and what was rejected of all that `where` selects."""
    facts: dict[str, Any] = {}
    losses = {}
    for name, what in TALLIED.items():
        counts = [totals.tally(name), *(part.tally(name) for part in parts)]
        read, unselected, rejected = (
            sum(count.get(fate, 0) for count in counts)
            for fate in ("read", "unselected", "rejected")
        )
        if read:
            losses[what] = [rejected, read - unselected]
        if read and name in ("amounts", "amounts_exposed"):
            facts[name] = reconciled(counts)
    unread = next(filter(None, (part.first_without_amount for part in parts)), None)
    return {**facts, "losses": losses, "first_without_amount": unread}


_FAMILIES = {"members": "census", "exits": "census", "deaths": "grouped", "exposures": "grouped"}
_IN_ALL_OR_NONE = {
    "amount": "sum_assured",
    "deaths_amount": "deaths_amount",
    "couple": "couple_id",
    "id": "id",
}


def study_shape(parts: list[Part]) -> str:
    """Census, lives or grouped. Files that do not make one study are refused."""
    if not parts:
        raise FaultyFile("A study needs at least one file.")
    seen: dict[str, str] = {}
    for part in parts:
        if part.digest in seen:
            raise FaultyFile(
                f"{seen[part.digest]} and {part.name} have the same content. Drop one."
            )
        seen[part.digest] = part.name
    _refuse_halves_alone(parts)
    first, *others = (part for part in parts if part.shape != "exits")
    for part in others:
        if _family(part) != _family(first):
            raise FaultyFile(
                f"{first.name} holds {first.holds}, but {part.name} holds {part.holds}. The "
                f"{noun_for(parts)}s of a study must have one shape."
            )
        for column, role in _IN_ALL_OR_NONE.items():
            if (column in part.columns) != (column in first.columns):
                raise InputError(
                    f"Only one of {first.name} and {part.name} has a column for {role}. Give it "
                    f"in both, or ignore it with --column {role}=none."
                )
    return _family(first)


def _family(part: Part) -> str:
    return _FAMILIES.get(part.shape, part.shape)


def _refuse_halves_alone(parts: list[Part]) -> None:
    shapes = {part.shape for part in parts}
    nowhere = set.intersection(*(set(part.absent) for part in parts))
    for part in parts:
        partners = {
            "deaths": {"exposures"},
            "exposures": {"deaths"},
            "exits": {"members", "census"},
            "members": {"exits", "census"} if _all_in_force(part) else {"exits"},
            "census": {"exits", "members"},
        }.get(part.shape, set())
        if part.error_alone and (nowhere or not partners & shapes):
            raise InputError(part.error_alone)
    for part in parts:
        if part.error:
            raise InputError(part.error)
        if part.shape == "members" and "exits" not in shapes:
            part.warnings.append("It has no exit or death dates, so all its lives are in force.")


def _all_in_force(part: Part) -> bool:
    if part.shape != "members" or part.error or "exit_date" in part.roles:
        return False
    return not part.table("records", ["undated"])["undated"].any()
