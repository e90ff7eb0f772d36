"""Writing results that are held in memory, with the care that the workflow takes of a folder."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from frailgrad.files import WHOLE_EXPERIENCE, Content, as_bytes, checksum, write
from frailgrad.pipeline.folder import Folder
from frailgrad.pipeline.manifest import listing
from frailgrad.report.answer import answer_of
from frailgrad.report.contents import Contents
from frailgrad.report.drawing import graduation_figures
from frailgrad.report.results import Results
from frailgrad.report.study_page import report_results
from frailgrad.report.summary import summary_lines

_PAGE, _MANIFEST = "report.html", "manifest.json"
_STEP = "saved"
"""The name of the record that claims the files. A later `frailgrad run` replaces them."""


def save(results: Results, path: Path) -> Path:
    files = {name: as_bytes(content) for name, content in results.files.items()}
    manifest = results.manifest
    if _PAGE not in files and not results.audits.outcomes:
        text = f"The first release wrote these results, so their lost {_PAGE} cannot be made again."
        warnings.warn(text, stacklevel=3)
    elif _PAGE not in files:
        files, manifest = _with_report(files, manifest)
    files[_MANIFEST] = as_bytes(dict(manifest))  # last, so that it marks a finished folder

    folder = Folder(path.resolve(), str(path))
    folder.refuse_replacing(_inputs_among(folder, files, results.manifest), files)
    lock = folder.lock()
    try:
        folder.refuse_open()
        for name in folder.edited():
            kept = f"{folder.shown(name)} was edited. The edit is kept as {folder.keep(name)}."
            warnings.warn(kept, stacklevel=3)
        folder.discard(folder.records())
        folder.write_record(_STEP, {"files": list(files)})
        if results.whole_experience is not None:
            results.whole_experience.save(folder.path / WHOLE_EXPERIENCE)
        for name, content in files.items():
            write(folder.path / name, content)
        folder.write_record(_STEP, {"stamp": {}, "files": _checksums(files)})
    finally:
        lock.release()
    return path


def _inputs_among(
    folder: Folder, files: Mapping[str, bytes], manifest: Mapping[str, Any]
) -> list[Path]:
    """The folder's earlier results that this study read, and that saving would change."""
    read = set(manifest["inputs"].values())
    paths = {name: folder.path / name for name in folder.files()}
    return [
        path.resolve()
        for name, path in paths.items()
        if path.is_file() and checksum(path) in read and path.read_bytes() != files.get(name)
    ]


def _with_report(
    tables: Mapping[str, bytes], manifest: Mapping[str, Any]
) -> tuple[dict[str, bytes], dict[str, Any]]:
    files = dict(tables)

    def results() -> Results:
        held: dict[str, Content] = dict(files)
        return Results(None, {**manifest, **listing(files)}, held)

    files |= graduation_figures(Contents(results()))
    drawn = results()
    answer = answer_of(drawn)
    files |= {name: as_bytes(content) for name, content in report_results(drawn, answer).items()}
    checksums = dict(sorted(_checksums(files).items()))
    ending = {"checksums": checksums, "page": _PAGE, "summary": summary_lines(drawn, answer)}
    return files, {**manifest, **listing(files), **ending}


def _checksums(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
