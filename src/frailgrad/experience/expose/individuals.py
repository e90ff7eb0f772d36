"""Individual records from all a study's files, as totals and as lives to be fitted."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from frailgrad.errors import InputError
from frailgrad.experience.clean.records import BY
from frailgrad.experience.expose import checks
from frailgrad.experience.expose.exits import with_exits
from frailgrad.experience.expose.exposure import add_up
from frailgrad.experience.expose.histories import Histories
from frailgrad.experience.expose.labels import Labels
from frailgrad.experience.expose.last_day import share_last_day
from frailgrad.experience.expose.pairing import pair, partners
from frailgrad.experience.expose.part import Part, Totals
from frailgrad.experience.read import limits
from frailgrad.settings.intake import Intake


def add_records(parts: list[Part], intake: Intake, labels: Labels) -> Totals:
    totals = Totals(intake.by)
    with TemporaryDirectory(prefix="frailgrad-") as scratch:
        if any(part.shape == "exits" for part in parts):
            parts = with_exits(parts, intake, Path(scratch), totals)
        share_last_day(parts)
        pairing = pair(parts) if "couple" in parts[0].columns else None
        if pairing:
            totals.by = [n for n in intake.by if n not in (parts[0].sex_column, pairing.member)]
            labels.levels[BY + pairing.member] = list(pairing.labels)
        Histories(parts, intake, labels, pairing, totals).count()
    assert totals.lives is not None
    sums, lives = totals.sums, totals.lives
    everyone = lives["count"].fillna(1).sum() if "count" in lives else len(lives)
    totals.warnings += checks.no_survivors(totals.deaths["used"], everyone)
    if parts[0].shape != "lives":
        totals.warnings += checks.years_without_deaths(sums.get("by_year", sums["exposure"]))
    if "count" in lives:
        _one_spell_a_life(totals, intake)
    if pairing:
        totals.member = pairing.member
        unused = [BY + name for name in intake.by if name not in (*totals.by, pairing.member)]
        totals.sums = {name: add_up([table.drop(columns=unused)]) for name, table in sums.items()}
        totals.notes.append(f"Partners are told apart by {pairing.member}, which is not a group.")
        totals.warnings += pairing.warnings
        together = partners(lives, [BY + name for name in totals.by if BY + name in lives])
        if not together.all():
            totals.warnings.append(
                f"{(~together).sum():,} lives have no partner in the study and in their group. "
                "They count in the exposure and in single-life fits, but not in joint fits."
            )
    return totals


def _one_spell_a_life(totals: Totals, intake: Intake) -> None:
    """Repeat each spell for every life that it stands for, or else leave only the cells to fit."""
    assert totals.lives is not None
    counts = totals.lives.pop("count").fillna(1).to_numpy()
    if np.all(counts % 1 == 0) and counts.sum() <= limits.COUNTED_LIVES:
        if "amount" in totals.lives:
            totals.lives["amount"] /= np.maximum(counts, 1)
        rows = np.repeat(np.arange(len(counts)), counts.astype(int))
        totals.lives = totals.lives.take(rows).reset_index(drop=True)
        return
    why = f"The counts are not whole, or come to more than {limits.COUNTED_LIVES:,} lives"
    if intake.covariates or intake.cluster:
        raise InputError(f"{why}, so `covariates` and `cluster` cannot be fitted. Use `by`.")
    totals.lives = None
    totals.notes.append(f"{why}, so laws are fitted to deaths and exposure by age.")
