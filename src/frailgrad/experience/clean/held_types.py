"""Columns of a DataFrame whose pandas type leaves their meaning in doubt."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from frailgrad.errors import InputError
from frailgrad.experience.read.source import Held, Source

BANDED_ROLES = ("age", "issue_age", "duration")


def refuse_unclear_type(source: Source, position: int, role: str | None = None) -> None:
    """Refuse a column that the study uses, in a role or for a setting, and could misread."""
    held, header = source.held.get(position), source.called(position)
    if held is Held.TIMEDELTAS:
        raise InputError(
            f"{source.name}: column '{header}' holds Timedeltas. Give it as numbers, such as the "
            "years that dividing by `pd.Timedelta(days=365.25)` gives."
        )
    if held is Held.OTHER_INTERVALS and role in BANDED_ROLES:
        raise InputError(
            f"{source.name}: column '{header}' holds intervals, which must include their first "
            "age and leave out their last, as [60, 65) does. Cut with `right=False`, or label the "
            "bands as in 60-64."
        )


def with_whole_edges(bands: pa.Array) -> pa.Array:
    """[60.0, 65.0) as [60, 65). The edges of `pd.cut` are floats if the last is infinite."""
    return pc.replace_substring_regex(bands, r"\.0\b", "")
