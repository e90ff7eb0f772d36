"""A table made from simulated or reconstructed data says so itself, wherever it is copied to."""

from collections.abc import Mapping

import pandas as pd


def with_origin(table: pd.DataFrame, origin: str | None) -> pd.DataFrame:
    return table.assign(origin=origin) if origin else table


def all_with_origin(
    tables: Mapping[str, pd.DataFrame], origin: str | None
) -> dict[str, pd.DataFrame]:
    return {name: with_origin(table, origin) for name, table in tables.items()}


def joint_origin(*origins: str | None) -> str | None:
    """That of a result of several inputs, such as `reconstructed and simulated`."""
    return " and ".join(sorted({origin for origin in origins if origin})) or None
