"""A step of the workflow, and the plan that holds the steps of one results folder."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from frailgrad.pipeline.digests import code_digest, digest, input_digest, module_files
from frailgrad.resources import ROOT

STAGE_TARGETS = {"exposure": "expose", "fits": "graduate", "audit": "audit", "valuation": "value"}


@dataclass(frozen=True)
class Step:
    """One job. `key` changes whenever its settings, code, inputs or an earlier step's key do."""

    name: str
    key: str
    settings: dict[str, Any]
    inputs: dict[str, dict[str, str]]
    """The path and hash of each file from outside the results folder, by the name it is shown."""
    needs: list[str]
    upstream: dict[str, str]
    """The key of every step before this one."""


@dataclass
class Plan:
    """The steps that fill one results folder, earliest first."""

    folder: str
    outputs: list[str] = field(default_factory=list)
    """The files that Snakemake is told of, and so removes before it makes them again."""
    steps: dict[str, Step] = field(default_factory=dict)

    def add(
        self,
        script: str,
        part: str = "",
        *,
        settings: Mapping[str, Any] | None = None,
        inputs: Mapping[str, Path] | None = None,
        needs: Iterable[Step] = (),
        module: str | None = None,
    ) -> Step:
        """Add a run of scripts/<script>.py. `module` is one that it imports by name."""
        needs = list(needs)
        settings = dict(settings or {})
        hashes = {name: input_digest(path) for name, path in (inputs or {}).items()}
        upstream: dict[str, str] = {}
        for earlier in needs:
            upstream |= {**earlier.upstream, earlier.name: earlier.key}
        code = code_digest(ROOT / "scripts" / f"{script}.py", *module_files(module or "frailgrad"))
        step = Step(
            name=f"{script}-{part}" if part else script,
            key=digest([settings, hashes, code, list(upstream.values())]),
            settings=settings,
            inputs={
                name: {"path": str(path.resolve()), "sha256": hashes[name]}
                for name, path in (inputs or {}).items()
            },
            needs=[earlier.name for earlier in needs],
            upstream=upstream,
        )
        self.steps[step.name] = step
        return step

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of every input, by name."""
        steps = self.steps.values()
        return {name: file["sha256"] for step in steps for name, file in step.inputs.items()}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Plan:
        steps = {name: Step(**step) for name, step in saved["steps"].items()}
        return cls(saved["folder"], saved["outputs"], steps)
