"""Doubts about whether a group's deaths and exposure are those of people at all.

The tests compare a graduation with the data, so they cannot find such a fault in the data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from frailgrad.experience.expose import checks
from frailgrad.experience.result import Experience
from frailgrad.groups import Group, in_group

_ONLY_DEATHS = (
    "Give the lives who survived as well, as in a file of the policies in force. A list of claims "
    "has no exposure for them, so no setting can mend its rates."
)


@dataclass(frozen=True)
class Doubt:
    """`finding` is a clause, and `advice` is whole sentences."""

    group: Group
    finding: str
    advice: str

    @property
    def headline(self) -> str:
        return f"Rejected, whatever the tests say: {self.finding}."


def doubts_about(experience: Experience) -> list[Doubt]:
    """One for each population that is in doubt. Times that are not human ages are never doubted."""
    summary, exposure = experience.summary, experience.exposure
    if not summary.get("human", True):
        return []
    doubts, others, left = [], [], np.ones(len(exposure), bool)
    for group in (one for whole in experience.groups() for one in experience.populations(whole)):
        rows = in_group(exposure, group)
        if any(dying.items() <= group.items() for dying in summary.get("only_deaths", [])):
            doubt: Doubt | None = Doubt(group, "the experience holds only deaths", _ONLY_DEATHS)
        else:
            doubt = _outside_human_range(experience, group, rows)
        if doubt:
            doubts.append(doubt)
            left &= ~rows
        else:
            others.append(group)
    # Groups that are each too thin to show a fault may show it together.
    if len(others) > 1 and (shared := _outside_human_range(experience, {}, left)):
        doubts += [Doubt(group, shared.finding, shared.advice) for group in others]
    return doubts


def _outside_human_range(experience: Experience, group: Group, rows: np.ndarray) -> Doubt | None:
    found = checks.outside_human_range(experience.exposure[rows])
    if found is None:
        return None
    causes = checks.likely_causes(found, experience.shape == "grouped", "file")
    return Doubt(
        group,
        f"the experience is outside the range of human mortality, as {found}",
        f"Mend the data first. {causes}. If the lives are not people, raise `max_age`.",
    )
