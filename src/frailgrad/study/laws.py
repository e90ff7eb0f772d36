"""Laws that users define in files of their own."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from frailgrad.errors import InputError
from frailgrad.models.registry import BASELINES, FRAILTIES


@contextmanager
def own_laws(paths: Iterable[Path]) -> Iterator[None]:
    """Register one study's laws, and forget them afterwards, so that no other study fits them."""
    baselines, frailties = dict(BASELINES), dict(FRAILTIES)
    try:
        load_laws(paths)
        yield
    finally:
        BASELINES.clear()
        BASELINES.update(baselines)
        FRAILTIES.clear()
        FRAILTIES.update(frailties)


def load_laws(paths: Iterable[Path]) -> None:
    """Run each file, so that the laws in it register themselves."""
    for path in paths:
        module = ModuleType(f"frailgrad_laws_{path.stem}")
        sys.modules[module.__name__] = module  # dataclasses look their module up
        try:
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
            where = f"{path}{lines[-1] if lines else ''}"
            raise InputError(f"{where}: {type(error).__name__}: {error}") from error
