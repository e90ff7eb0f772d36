"""Exposure by calendar year. Prints the seconds, without reading, the exposures and the deaths."""

import sys
import time

import actxps
import polars as pl

census = pl.read_csv(
    sys.argv[1], columns=["id", "entry_date", "exit_date", "status"], try_parse_dates=True
)
started = time.perf_counter()
exposed = actxps.ExposedDF.expose_cy(
    census,
    end_date="2024-12-31",
    start_date="2014-01-01",
    col_pol_num="id",
    col_issue_date="entry_date",
    col_term_date="exit_date",
    default_status="active",
)
totals = pl.col("exposure").sum(), (pl.col("status") == "died").sum()
years = exposed.data.group_by("cal_yr").agg(totals).sort("cal_yr")
print(time.perf_counter() - started, *years["exposure"], *years["status"])
