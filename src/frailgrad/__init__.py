"""From policy data to audited frailty graduations, life tables and EPVs."""

from frailgrad.errors import InputError

__all__ = ["InputError", "__version__"]
__version__ = "0.1.0"

FORMAT_VERSION = 1
"""The layout of a results folder, as its manifest.json records it."""
