"""One group's fitted models, as models.json keeps them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frailgrad.experience.result import Experience
from frailgrad.files import read_json
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.models.baselines import TiltedTable
from frailgrad.samples.base import Sample
from frailgrad.samples.kinds import sample_of_group
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import AUTO, BLENDS, TABLE

NO_DEATHS = "There are no deaths, so nothing can be fitted."


@dataclass(frozen=True)
class Graduation:
    """`reason` says how `selected` was chosen, or why there is none. `rule` is the setting."""

    group: Group
    fits: tuple[Fit, ...]
    selected: Fit | None = None
    reason: str = ""
    rule: str = ""
    axes: Axes = field(default_factory=Axes)

    def sample(self, experience: Experience) -> Sample:
        """The group's experience as its models were fitted to it."""
        if not self.fits:
            return sample_of_group(experience, self.group)
        first = self.fits[0]
        likelihood = "auto" if first.name == TABLE else first.likelihood
        return sample_of_group(experience, self.group, likelihood, first.dispersion, axes=self.axes)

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
        """Those that the settings asked for. A tilted table that came with `auto` is not one."""
        added = [TiltedTable.name] * (self.rule in (AUTO, TABLE, *BLENDS))
        laws = [fit for fit in self.converged if fit.is_law]
        return [fit for fit in laws if fit.name not in added] or laws

    @property
    def law(self) -> Fit:
        """What stands for the selected model where only a law will do: under `auto`, the best."""
        return self._best if self.chosen.name == AUTO else self.chosen

    @property
    def rivals(self) -> list[Fit]:
        """The selected model, and then its baseline or the best law's, under each other frailty."""
        baseline = self.chosen.baseline or self._best.baseline
        others = [f for f in self.laws if f.baseline == baseline and f is not self.selected]
        return [self.chosen, *others]

    @property
    def _best(self) -> Fit:
        return min(self.laws, key=lambda fit: round(fit.qaic, 4), default=self.chosen)

    def to_json(self) -> dict[str, Any]:
        return {
            "group": self.group,
            "selected": self.selected and self.selected.name,
            "reason": self.reason,
            "rule": self.rule,
            "axes": self.axes.model_dump(),
            "fits": [fit.to_json() for fit in self.fits],
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Graduation:
        fits = tuple(map(Fit.from_json, saved["fits"]))
        selected = next((fit for fit in fits if fit.name == saved["selected"]), None)
        rule, axes = saved.get("rule", ""), Axes(**saved.get("axes", {}))
        return cls(saved["group"], fits, selected, saved["reason"], rule, axes)


def save_graduations(graduations: Iterable[Graduation]) -> list[dict[str, Any]]:
    return [graduation.to_json() for graduation in graduations]


def load_graduations(path: Path) -> list[Graduation]:
    return [Graduation.from_json(saved) for saved in read_json(path)]
