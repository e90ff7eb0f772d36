"""When the exposure of records in force ends, in a study that has no `period`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import as_date
from frailgrad.experience.clean.records import OPEN
from frailgrad.experience.expose.checks import SURELY_DUE
from frailgrad.experience.expose.part import Part
from frailgrad.settings.intake import Intake


def find_last_day(part: Part, records: pd.DataFrame, intake: Intake) -> None:
    """Note in `part` what its own records show."""
    if not len(records):
        return
    part.in_force = int((records["stop"] == OPEN).sum())
    part.last_day, part.ended_records = _last_day(records), len(records) - part.in_force
    part.shows_end = bool(records["died"].any())
    if part.in_force and not intake.period:
        _refuse_isolated_end(records, part.name)
        part.assumed_end = part.last_day


def share_last_day(parts: list[Part]) -> None:
    """A file in force whose deaths are in another file runs to the study's last day."""
    latest = max((part.last_day for part in parts if part.in_force + part.ended_records), default=0)
    for part in parts:
        if part.assumed_end is None:
            continue
        if not part.shows_end and part.assumed_end != latest:
            part.assumed_end, part.sums = latest, []
        seen = "the file is" if part.assumed_end == part.last_day else "the study's files are"
        part.warnings.append(
            f"It has {part.in_force:,} records with no exit date, and no `period` is set. All "
            f"exposure ends on {as_date(part.assumed_end)}, the last date that {seen} seen "
            "to cover. Set `period` to the dates the extract covers."
        )


def _last_day(records: pd.DataFrame) -> int:
    """The last day that a census is seen to cover.

    Entries and deaths have happened, but an exit date may be a contract's term. Exits count only
    if they do not run on past the last entry and death for so long that deaths were due.
    """
    stop, died = records["stop"].to_numpy(), records["died"].to_numpy()
    deaths = stop[died] - 1
    certain = max(records["start"].max(), deaths.max(initial=-OPEN))
    latest = max(certain, stop.max(initial=-OPEN, where=stop < OPEN) - 1)
    daily_deaths = (len(deaths) - 1) / max(np.ptp(deaths), 365) if len(deaths) else 0
    return int(latest if (latest - certain) * daily_deaths < SURELY_DUE / 2 else certain)


def _refuse_isolated_end(records: pd.DataFrame, name: str) -> None:
    """One mistyped year must not decide how long everyone in force is exposed."""
    events = np.where(records["died"], records["stop"] - 1, records["start"])
    if records["died"].sum() >= SURELY_DUE:
        latest = np.sort(np.partition(events, -5)[-5:])
        if np.diff(latest).max() > 2 * 366:
            raise InputError(
                f"{name} has records in force, and its latest date, {as_date(latest[-1])}, is "
                "years after nearly all the others. Set `period` to the dates it covers."
            )
