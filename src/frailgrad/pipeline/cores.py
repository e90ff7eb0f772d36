"""The threads of the rules that work through the groups."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from frailgrad.pipeline.binding import Folders
from frailgrad.pipeline.build import groups_listed
from frailgrad.processes import processes_for


def cores_for_groups(studies: Folders) -> Callable[[Any, Any], int]:
    """As many as the groups can keep busy, up to `parallel_fits`. Snakemake may allow fewer.

    It asks again when a job is ready to run, and by then the groups have been listed.
    """

    def threads(wildcards: Any, input: Any) -> int:
        shares = len(studies.parts("fit_frailties", wildcards))
        return processes_for(groups_listed(Path(input[0])), shares)

    return threads
