"""Frozen dataclasses to and from strict JSON, exactly. Only known classes are ever rebuilt."""

from __future__ import annotations

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from frailgrad.checks import without_checks
from frailgrad.errors import InputError
from frailgrad.models.age_effects import AgeEffects
from frailgrad.models.curve import Curve, CurveWithEffects
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.effects import Accelerated, Additive
from frailgrad.models.frailties.nested import NestedGamma
from frailgrad.models.improvement import Improvement, Published
from frailgrad.models.joint import JointModel
from frailgrad.models.laws import Baseline, Frailty
from frailgrad.models.model import ClusterModel, Composite, Effects
from frailgrad.models.recurrent import LinkedGamma
from frailgrad.models.registry import baseline_named, frailty_named
from frailgrad.models.table import Table
from frailgrad.models.timing import Surface, TimeEffects

_MOST_ROWS_IN_TEXT = 32
_PLAIN = (str, bool, int, type(None))
# Frailties that a kind of sample brings with it, and that `frailties` cannot name.
_UNLISTED = {NestedGamma.name: NestedGamma, LinkedGamma.name: LinkedGamma}


def encode(value: Any) -> Any:
    """Plain data. Whatever JSON has no form for is an object that names its `type`."""
    if type(value) in _PLAIN or (type(value) is float and math.isfinite(value)):
        return value
    if is_dataclass(value):
        content: Any = {f.name: encode(getattr(value, f.name)) for f in fields(value)}
        if isinstance(value, Baseline | Frailty):
            kind = "baseline" if isinstance(value, Baseline) else "frailty"
            return {"type": kind, "name": value.name, **content}
        return {"type": type(value).__name__, **content}
    if isinstance(value, Mapping):
        return {"type": "mapping", "items": {key: encode(item) for key, item in value.items()}}
    if isinstance(value, np.ndarray) and _is_large(value) and np.array_equal(value, value.T):
        lower = value[np.tri(len(value), dtype=bool)].astype("<f8").tobytes()
        return {"type": "symmetric", "rows": len(value), "lower": b64encode(lower).decode()}
    if isinstance(value, np.ndarray) and _is_large(value):
        content = b64encode(value.astype("<f8").tobytes()).decode()
        return {"type": "matrix", "rows": len(value), "bytes": content}
    if isinstance(value, np.ndarray) and value.ndim:
        items = value.tolist()
        return {"type": "array", "items": items if np.isfinite(value).all() else encode(items)}
    if isinstance(value, np.ndarray | np.generic):
        return encode(value.item())
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "text": repr(value)}
    return value


@without_checks  # A fit that failed keeps the point that it reached.
def decode(content: Any, records: list[type]) -> Any:
    """What `encode` was given. `records` are the classes it may hold besides models."""
    return _decode(content, records)


def _decode(content: Any, records: list[type]) -> Any:
    if type(content) is float or type(content) in _PLAIN:
        return content
    if isinstance(content, list):
        return tuple(_decode(item, records) for item in content)
    if not isinstance(content, Mapping):
        return content
    given = dict(content)
    kind = given.pop("type", None)
    if kind == "float":
        return float(given["text"])
    if kind == "array":
        with suppress(TypeError):  # an item that is not finite is an object
            return np.array(given["items"], dtype=float)
        return np.array(_decode(given["items"], records), dtype=float)
    if kind == "symmetric":
        matrix, lower = np.empty((given["rows"],) * 2), np.tri(given["rows"], dtype=bool)
        matrix[lower] = matrix.T[lower] = np.frombuffer(b64decode(given["lower"]), "<f8")
        return matrix
    if kind == "matrix":
        return np.frombuffer(b64decode(given["bytes"]), "<f8").reshape(given["rows"], -1).copy()
    if kind == "mapping":
        return {key: _decode(item, records) for key, item in given["items"].items()}
    record = _class(kind, given, records)
    return record(**{key: _decode(item, records) for key, item in given.items()})


def _is_large(array: np.ndarray) -> bool:
    """Such a matrix is kept in base64, and if symmetric as its lower triangle alone."""
    return array.ndim == 2 and len(array) > _MOST_ROWS_IN_TEXT


def _class(kind: str, given: dict[str, Any], records: list[type]) -> type:
    if kind == "frailty" and given["name"] in _UNLISTED:
        return _UNLISTED[given.pop("name")]
    if kind in ("baseline", "frailty"):
        return (baseline_named if kind == "baseline" else frailty_named)(given.pop("name"))
    models: list[type] = [
        Table,
        Curve,
        CurveWithEffects,
        Effects,
        Accelerated,
        Additive,
        AgeEffects,
        TimeEffects,
        Surface,
        Published,
        Improvement,
        CorrelatedGamma,
        ClusterModel,
        JointModel,
        *Composite.__subclasses__(),
    ]
    for known in (*records, *models):
        if known.__name__ == kind:
            return known
    raise InputError(f"A saved fit holds an unknown '{kind}'. Run the study again.")
