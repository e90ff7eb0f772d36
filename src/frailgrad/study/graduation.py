"""One group's fitted models, as models.json keeps them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from frailgrad.experience.result import Experience
from frailgrad.files import read_json
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit
from frailgrad.groups import Group
from frailgrad.samples.base import Sample
from frailgrad.samples.kinds import sample_of_group


@dataclass(frozen=True)
class Graduation:
    """`reason` says how `selected` was chosen, or why there is none. `rule` is the setting."""

    group: Group
    fits: tuple[Fit, ...]
    selected: Fit | None = None
    reason: str = ""
    rule: str = ""

    def sample(self, experience: Experience) -> Sample:
        """The group's experience as its models were fitted to it."""
        if not self.fits:
            return sample_of_group(experience, self.group)
        first = self.fits[0]
        return sample_of_group(experience, self.group, first.likelihood, first.dispersion)

    @property
    def chosen(self) -> Fit:
        """`selected`, for a group that is known to have one."""
        assert self.selected is not None
        return self.selected

    @property
    def converged(self) -> list[Fit]:
        return [fit for fit in self.fits if fit.converged]

    @property
    def laws(self) -> list[Fit]:
        return [fit for fit in self.converged if fit.name != WHITTAKER_HENDERSON]

    @property
    def rivals(self) -> list[Fit]:
        """The selected model, and then its baseline under each other frailty."""
        best = min(self.laws, key=lambda fit: fit.qaic, default=self.chosen)
        baseline = self.chosen.baseline or best.baseline
        others = [f for f in self.laws if f.baseline == baseline and f is not self.selected]
        return [self.chosen, *others]

    def to_json(self) -> dict[str, Any]:
        return {
            "group": self.group,
            "selected": self.selected and self.selected.name,
            "reason": self.reason,
            "rule": self.rule,
            "fits": [fit.to_json() for fit in self.fits],
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Graduation:
        fits = tuple(map(Fit.from_json, saved["fits"]))
        selected = next((fit for fit in fits if fit.name == saved["selected"]), None)
        return cls(saved["group"], fits, selected, saved["reason"], saved.get("rule", ""))


def save_graduations(graduations: Iterable[Graduation]) -> list[dict[str, Any]]:
    return [graduation.to_json() for graduation in graduations]


def load_graduations(path: Path) -> list[Graduation]:
    return [Graduation.from_json(saved) for saved in read_json(path)]
