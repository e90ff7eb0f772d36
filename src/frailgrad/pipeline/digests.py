"""Hashes of files and of code, and the versions of the libraries that the code uses."""

import hashlib
import json
import platform
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from frailgrad.errors import InputError
from frailgrad.files import checksum
from frailgrad.resources import PACKAGE

_IMPORT = re.compile(
    r"^[ \t]*(?:from ([\w.]+) import (\([^)]*\)|.*)|import (\w[\w., ]*))", re.MULTILINE
)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def input_digest(path: Path) -> str:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the files in it.")
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        return checksum(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error


def code_digest(files: Iterable[Path]) -> str:
    return digest(sorted(map(_text_digest, files)))


@cache
def code_used(*sources: Path) -> frozenset[Path]:
    """These files, and every module of the library that they reach."""
    found: set[Path] = set()
    waiting = list(sources)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_files(path)
    return frozenset(found)


@cache
def module_files(name: str) -> list[Path]:
    """Our files that importing `name` runs, outermost first, with a package's templates."""
    package, *parts = name.split(".")
    files = []
    for depth in range(len(parts) + 1 if package == "frailgrad" else 0):
        place = PACKAGE.joinpath(*parts[:depth])
        if (place / "__init__.py").is_file():
            files += [place / "__init__.py", *sorted(place.glob("templates/*.*"))]
        elif place.with_suffix(".py").is_file():
            files.append(place.with_suffix(".py"))
    return files


def library_versions(files: Iterable[Path]) -> dict[str, str]:
    """The versions of Python, of the libraries that the files import, and of those they require."""
    imported = {name.partition(".")[0] for path in files for name in _imports(path)}
    modules = imported - sys.stdlib_module_names - {"frailgrad"}
    waiting = [name for module in modules for name in _providers(module)]
    versions = {"python": platform.python_version()}
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        if name not in versions and (installed := _installed(name)):
            versions[name], required = installed
            waiting += required
    return dict(sorted(versions.items()))


def _providers(module: str) -> list[str]:
    """The packages that install a module. A search of all is slow, so its name is tried first."""
    name = "pyyaml" if module == "yaml" else module.replace("_", "-")
    return [name] if _installed(name) else list(_packages_by_module().get(module, ()))


_packages_by_module = cache(metadata.packages_distributions)


@cache
def _installed(name: str) -> tuple[str, list[str]] | None:
    """A package's version, and the packages that it always needs."""
    with suppress(metadata.PackageNotFoundError):
        facts = metadata.metadata(name)
        needs = [line for line in facts.get_all("Requires-Dist", ()) if "extra" not in line]
        return facts["Version"], [re.split(r"[^\w.-]", line)[0] for line in needs]
    return None


@cache
def _imported_files(path: Path) -> set[Path]:
    return {file for name in _imports(path) for file in module_files(name)}


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


@cache
def _text_digest(path: Path) -> str:
    return hashlib.sha256(_text(path).encode()).hexdigest()


@cache
def _imports(path: Path) -> set[str]:
    """The modules that a file imports, and what it takes from a package of ours."""
    names = set()
    for module, members, plain in _IMPORT.findall(_text(path)):
        names |= {module} if module else set(re.findall(r"(?:^|,) *([\w.]+)", plain))
        if module.startswith("frailgrad") and PACKAGE.joinpath(*module.split(".")[1:]).is_dir():
            names.update(f"{module}.{member}" for member in re.findall(r"\w+", members))
    return names - {""}
