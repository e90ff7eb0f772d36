"""Mortality tables and improvement scales, as their publishers give them."""

from frailgrad.experience.tables.reading import (
    read_improvement_scale,
    read_select_rates,
    read_table,
)

__all__ = ["read_improvement_scale", "read_select_rates", "read_table"]
