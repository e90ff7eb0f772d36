"""manifest.json: what a finished folder was made from, what it holds, and how it sums up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from frailgrad import FORMAT_VERSION, __version__
from frailgrad.files import INDIVIDUAL_RECORDS, read_json
from frailgrad.pipeline.folder import Folder
from frailgrad.settings.export import EXPORTS

if TYPE_CHECKING:
    from frailgrad.pipeline.job import Job

# Every manifest lists these, whether or not its steps use them.
_ALWAYS = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "emcee", "matplotlib")


def manifest(job: Job) -> dict[str, Any]:
    """For a plan's last step."""
    results, recorded = job.results(), job.folder.records()
    records = [recorded[name] for name in job.plan.steps if "stamp" in recorded.get(name, {})]
    stamps = [*(record["stamp"] for record in records), job.stamp]
    inputs = {name: sha for record in records for name, sha in record["sources"].items()}
    libraries = {name: number for stamp in stamps for name, number in stamp["libraries"].items()}
    finished = {"checksums": results, "warnings": _touched(job.folder)}
    return new_manifest(job.settings, inputs, libraries, results) | finished


def new_manifest(
    settings: Mapping[str, Any],
    inputs: Mapping[str, str],
    libraries: Mapping[str, str],
    outputs: Iterable[str],
) -> dict[str, Any]:
    """`inputs` has the checksum of each, and `libraries` the version of each and of Python."""
    seeds = {"seed": settings["seed"]}
    if bayes := settings.get("bayes"):
        seeds["bayes"] = settings["seed"] if bayes["seed"] is None else bayes["seed"]
    used = {name: version(name) for name in _ALWAYS if name not in libraries} | dict(libraries)
    return {
        "format_version": FORMAT_VERSION,
        "inputs": inputs,
        "settings": settings,
        "seeds": seeds,
        "versions": {
            "frailgrad": __version__,
            "python": used["python"],
            **dict(sorted(used.items())),
        },
        **listing(outputs),
        "warnings": [],
    }


def listing(outputs: Iterable[str]) -> dict[str, list[str]]:
    """The files for a modelling system are listed apart, as they are not tables of results."""
    names = sorted(outputs)
    exports = [name for name in names if name.startswith(f"{EXPORTS}/")]
    listed = {
        "outputs": sorted(set(names) - set(exports)),
        "individual_records": [name for name in names if name in INDIVIDUAL_RECORDS],
    }
    return listed | {"exports": exports} if exports else listed


def closing_words(folder: Folder) -> str:
    """The last lines on the terminal: the summary, and the path of the page."""
    manifest = read_json(folder.path / "manifest.json")
    lines = [*manifest["summary"], *(f"Warning: {text}" for text in _touched(folder))]
    return "\n".join([*dict.fromkeys(lines), f"Report: {folder.shown(manifest['page'])}"])


def _touched(folder: Folder) -> list[str]:
    steps = defaultdict(list)
    for step, record in sorted(folder.records().items()):
        if record.get("touched"):
            steps[record["touched"]].append(step)
    return [
        f"The results of {', '.join(names)} were marked up to date with --touch after {change}, "
        "so they are from before that change. --forceall rebuilds them."
        for change, names in steps.items()
    ]
