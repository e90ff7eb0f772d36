"""From policy data to audited frailty graduations, life tables and EPVs."""

from importlib import import_module

from frailgrad.errors import InputError

__all__ = ["InputError", "StudyResults", "__version__", "load", "run"]
__version__ = "0.1.0"

FORMAT_VERSION = 1
"""The layout of a results folder, as its manifest.json records it."""

# Each is imported when it is first used, so that importing frailgrad takes no time, and so that
# the stamp of a step holds only the code that it runs. __init__.pyi lists them for editors.
_MODULES = {
    "StudyResults": "frailgrad.api.results",
    "load": "frailgrad.api.running",
    "run": "frailgrad.api.running",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'frailgrad' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
