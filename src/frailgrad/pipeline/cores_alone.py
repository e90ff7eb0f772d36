"""Arguments for Snakemake that give only the number of cores, and so need none of its output."""

from __future__ import annotations

import re
from collections.abc import Sequence

# On one machine, Snakemake takes --jobs for --cores. Either one alone asks for all.
_CORES = re.compile(r"(?:(?:--cores|--jobs)(?:[= ]|$)|-[cj][= ]?)(all|[1-9][0-9]*)?")
ALL_CORES = 0


def cores_alone(arguments: Sequence[str]) -> int | None:
    """The number, or `ALL_CORES`, as no arguments ask for. None if they ask for anything else."""
    if not arguments:
        return ALL_CORES
    if not (found := _CORES.fullmatch(" ".join(arguments))):
        return None
    return ALL_CORES if found[1] in (None, "all") else int(found[1])
