"""A table made from simulated or reconstructed data says so itself, wherever it is copied to."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from frailgrad.files import Content, read_json


def with_origin(table: pd.DataFrame, origin: str | None) -> pd.DataFrame:
    return table.assign(origin=origin) if origin else table


def marked(results: Mapping[str, Content], facts: Path) -> dict[str, Content]:
    """The results, with each table marked with the origin that an experience.json records."""
    origin = read_json(facts)["summary"]["origin"]
    return {
        name: with_origin(content, origin) if isinstance(content, pd.DataFrame) else content
        for name, content in results.items()
    }
