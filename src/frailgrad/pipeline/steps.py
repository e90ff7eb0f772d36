"""The steps of one results folder. Which step reads which file is for the rules to say."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frailgrad.files import as_bytes
from frailgrad.resources import ROOT

PLAN = "frailgrad_plan"
"""The key of the config under which `frailgrad run` and `frailgrad papers` hand over a plan."""


@dataclass(frozen=True)
class Step:
    """One job of a rule, with only the settings that it uses."""

    name: str
    """The name of its script, and after a hyphen that of its file, share or paper."""
    rule: str
    settings: dict[str, Any]
    sources: dict[str, str]
    """The path of each file from outside the results folder, by the name that results show."""
    module: str
    """A module that the script imports by name."""

    @property
    def script(self) -> str:
        return self.name.partition("-")[0]

    @property
    def script_file(self) -> Path:
        return ROOT / "scripts" / f"{self.script}.py"


@dataclass
class Plan:
    """The steps that fill `folder`. The last one writes manifest.json."""

    folder: str
    steps: dict[str, Step] = field(default_factory=dict)
    uses: list[str] = field(default_factory=list)
    """The optional parts that the study has, such as `table`, `bayes` or several `shares`."""
    laws: list[str] = field(default_factory=list)
    models: dict[str, Any] | None = None
    """The settings that name models, if any are to be checked before a file is read."""

    @property
    def last(self) -> str:
        return list(self.steps)[-1]

    def add(
        self,
        name: str,
        settings: Mapping[str, Any],
        sources: Mapping[str, Path] | None = None,
        rule: str = "",
        module: str = "frailgrad",
    ) -> None:
        paths = {shown: str(path.resolve()) for shown, path in (sources or {}).items()}
        as_bytes([dict(settings), list(paths)])  # what cannot be recorded fails before any job
        rule = rule or name.partition("-")[0]
        self.steps[name] = Step(name, rule, dict(settings), paths, module)

    def parts(self, script: str) -> list[str]:
        """What tells a script's steps apart: their files, shares or papers."""
        return [name.partition("-")[2] for name, s in self.steps.items() if s.script == script]

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Plan:
        steps = {name: Step(**step) for name, step in saved["steps"].items()}
        return cls(**{**saved, "steps": steps})
