"""Content hashes of inputs and of code. Timestamps decide nothing."""

import hashlib
import json
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.resources import PACKAGE

LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "statsmodels", "emcee", "matplotlib")

_IMPORT = re.compile(
    r"^[ \t]*(?:from|import) (frailgrad[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def input_digest(path: Path) -> str:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the files in it.")
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error


def code_digest(*sources: Path) -> str:
    """One hash of these files, the library modules that they reach and the libraries' versions."""
    files = sorted(code_used(*sources), key=lambda path: path.parts[-3:])
    return digest([library_versions(), [_text(path) for path in files]])


def code_used(*sources: Path) -> set[Path]:
    found: set[Path] = set()
    waiting = list(sources)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting.extend(_imports(path))
    return found


@cache
def module_files(name: str) -> list[Path]:
    """The files that importing `name` runs, outermost first, with a package's templates."""
    files = []
    parts = name.split(".")[1:]
    for depth in range(len(parts) + 1):
        place = PACKAGE.joinpath(*parts[:depth])
        if (place / "__init__.py").is_file():
            files += [place / "__init__.py", *sorted(place.glob("templates/*.*"))]
        elif place.with_suffix(".py").is_file():
            files.append(place.with_suffix(".py"))
    return files


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _imports(path: Path) -> set[Path]:
    names = set()
    for module, members in _IMPORT.findall(_text(path)):
        names.add(module)
        if PACKAGE.joinpath(*module.split(".")[1:]).is_dir():
            names.update(f"{module}.{member}" for member in re.findall(r"\w+", members))
    return {file for name in names for file in module_files(name)}
