"""The threads of the rules that work through the groups."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from frailgrad.files import read_json
from frailgrad.pipeline.binding import Folders
from frailgrad.processes import processes_for


def cores_for_groups(studies: Folders) -> Callable[[Any, Any], int]:
    """As many as the groups can keep busy, up to `parallel_fits`. Snakemake may allow fewer.

    It asks again when a job is ready to run, and by then the groups have been listed.
    """

    def threads(wildcards: Any, input: Any) -> int:
        shares = len(studies.parts("fit_frailties", wildcards))
        try:
            groups = read_json(Path(input.experience).parents[1] / "groups.json")
        except (OSError, ValueError):
            return 1
        return processes_for(len(groups), shares)

    return threads
