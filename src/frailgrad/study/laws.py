"""Laws that users define in files of their own."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from frailgrad.errors import InputError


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
