"""manifest.json: what a finished folder was made from, what it holds, and how it sums up."""

from __future__ import annotations

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from frailgrad import FORMAT_VERSION, __version__
from frailgrad.files import read_json
from frailgrad.pipeline.digests import library_versions
from frailgrad.pipeline.job import Job
from frailgrad.pipeline.state import STATE


def manifest(job: Job) -> dict[str, Any]:
    """For a plan's last step. What steps of earlier plans left in the folder is removed first."""
    job.state.discard_others(job.step)
    settings = job.settings["settings"]
    seeds = {"seed": settings["seed"]}
    if bayes := settings.get("bayes"):
        seeds["bayes"] = settings["seed"] if bayes["seed"] is None else bayes["seed"]
    return {
        "format_version": FORMAT_VERSION,
        "inputs": job.settings["inputs"],
        "settings": settings,
        "seeds": seeds,
        "versions": {
            "frailgrad": __version__,
            "python": platform.python_version(),
            "snakemake": version("snakemake"),
            **library_versions(),
        },
        "outputs": sorted(name for name in job.state.files() if not name.startswith(f"{STATE}/")),
    }


def closing_words(folder: Path) -> str:
    """The last lines on the terminal: the summary, and the path of the page."""
    manifest = read_json(folder / "manifest.json")
    return "\n".join([*manifest["summary"], f"Report: {folder / manifest['page']}"])
