"""Write docs/api.md from the docstrings of the public functions and classes.

Usage: python tools/describe_api.py [--check]
"""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from frailgrad.models.laws import Law
from frailgrad.settings.base import Settings

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
PACKAGES = [
    "frailgrad",
    "frailgrad.experience",
    "frailgrad.models",
    "frailgrad.models.baselines",
    "frailgrad.models.frailties",
    "frailgrad.simulation",
    "frailgrad.fitting",
    "frailgrad.fitting.bayes",
    "frailgrad.audit",
    "frailgrad.valuation",
]
INTRODUCTION = """\
# API reference

<!-- Written by `make generated` from the docstrings. -->

This page describes every public function and class, and [the library](extending.md#the-library)
has an example. Import each name from the package under which it is listed. A function with no
"Raises" has no error of its own. `sult` in the examples is the Standard Ultimate Life Table.
"""


def public(package: str) -> dict[str, Any]:
    """The package's public functions and classes, by name."""
    module = import_module(package)
    return {name: thing for name in module.__all__ if callable(thing := getattr(module, name))}


def sections(thing: Any) -> dict[str, str]:
    """A docstring's sections by title. Its opening text has the title ""."""
    parts = re.split(r"^(Args|Returns|Raises|Example):\n", inspect.getdoc(thing) or "", flags=re.M)
    found = zip(["", *parts[1::2]], parts[::2], strict=True)
    return {title: textwrap.dedent(text).strip() for title, text in found}


def entries(section: str) -> dict[str, str]:
    """The names in an `Args` or `Raises` section, and what it says of each."""
    pairs = (entry.split(": ", 1) for entry in re.split(r"\n(?=\S)", section) if entry)
    return {name: " ".join(text.split()) for name, text in pairs}


def arguments(thing: Any) -> list[inspect.Parameter]:
    """Those that a caller gives. A settings class has its own page, and an error takes text."""
    if isinstance(thing, type) and issubclass(thing, Settings | Exception):
        return []
    given = inspect.signature(thing).parameters.values()
    return [p.replace(annotation=p.empty) for p in given if p.name != "self" and p.name[0] != "_"]


def members(thing: type) -> Iterator[tuple[str, Any]]:
    """A class's own documented methods and properties. A law's are those of its base class."""
    if issubclass(thing, Settings) or (issubclass(thing, Law) and not inspect.isabstract(thing)):
        return
    for name, member in vars(thing).items():
        if name[0] != "_" and isinstance(member, property | cached_property):
            if getattr(member, "fget", member).__doc__:
                yield name, member
        elif name[0] != "_" and inspect.isroutine(member) and getattr(thing, name).__doc__:
            yield _call(name, getattr(thing, name)), getattr(thing, name)


def _call(name: str, thing: Any) -> str:
    return name + str(inspect.Signature(arguments(thing))).replace("<factory>", "...")


def _described(name: str, thing: Any) -> Iterator[str]:
    parts = sections(thing)
    yield f"### {name}"
    if arguments(thing):
        yield f"`{_call(name, thing)}`"
    yield _as_markdown(parts[""])
    if isinstance(thing, type) and issubclass(thing, Settings):
        fields = ", ".join(f"`{field}`" for field in thing.model_fields)
        yield f"Its keyword arguments are the [settings](settings.md) {fields}."
    if given := entries(parts.get("Args", "")):
        yield "\n".join(f"- `{key}`: {_as_markdown(text)}" for key, text in given.items())
    if "Returns" in parts:
        yield f"**Returns:** {_as_markdown(parts['Returns'])}"
    for error, text in entries(parts.get("Raises", "")).items():
        yield f"**Raises** `{error}`: {text}"
    if isinstance(thing, type) and (own := list(members(thing))):
        rows = (f"| `{call}` | {' '.join(sections(member)[''].split())} |" for call, member in own)
        yield "\n".join(["| method or property | what it gives |", "|---|---|", *rows])
    if "Example" in parts:
        yield f"```pycon\n>>> from {{package}} import {name}\n{parts['Example']}\n```"


def _as_markdown(text: str) -> str:
    """Powers are written with two stars in docstrings, which Markdown would take for bold."""
    return text.replace("**", "^")


def page() -> str:
    blocks = [INTRODUCTION.rstrip()]
    blocks.append("\n".join(f"- [{name}](#{name.replace('.', '')})" for name in PACKAGES))
    for package in PACKAGES:
        blocks.append(f"## {package}")
        for name, thing in public(package).items():
            blocks += [block.replace("{package}", package) for block in _described(name, thing)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page(), encoding="utf-8", newline="\n")
    elif PAGE.read_text(encoding="utf-8") != page():
        sys.exit("docs/api.md is out of date. Run `make generated`.")
