"""What a study says of deaths that are not yet reported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from frailgrad.audit.tail_off import TailOff, tail_off
from frailgrad.experience.clean.headers import is_usual
from frailgrad.experience.dispersion import allowed_dispersion
from frailgrad.experience.result import Experience
from frailgrad.printing import counted
from frailgrad.settings.stages import AuditSettings

Summary = Mapping[str, Any]
"""That of an `Experience`."""


def late_reports_table(summary: Summary) -> pd.DataFrame:
    """Each month of death that has reports still to come, and last the whole study."""
    found = summary["late_reports"]
    names = ("reported", "to_come", "lower", "upper", "to_come_amount")
    whole = {name: found[name] for name in names if name in found}
    table = pd.DataFrame(
        [*pd.DataFrame(found["months"]).to_dict("records"), {"month": "all", **whole}]
    )
    share = table["reported"] / (table["reported"] + table["to_come"])
    return table.assign(share_reported=share)[
        ["month", "reported", "share_reported", *list(whole)[1:]]
    ]


def late_reports_in_words(summary: Summary) -> list[str]:
    if not (found := summary.get("late_reports")):
        return []
    lines = [
        f"Late reports: as at {found['as_at']}, about {found['to_come']:,.0f} deaths are still to "
        f"come ({found['lower']:,.0f} to {found['upper']:,.0f}), beside {found['reported']:,} "
        "reported. The exposure is reduced to allow for them."
    ]
    if found["cuts_period"]:
        lines.append(
            f"Deaths after {found['last_day']} are mostly unreported, so that time is left out, "
            f"with its {counted(found['left_out'], 'reported death')}."
        )
    return lines


def tail_off_of(experience: Experience, settings: AuditSettings) -> TailOff | None:
    """Of all the groups together, which share one extract."""
    if "last_weeks" not in experience.summary:
        return None
    dispersion = allowed_dispersion(settings.overdispersion, [experience.cells()])
    # Within a period of development, late reports are allowed for only on average.
    shortest = experience.summary.get("late_reports", {}).get("step_days", 0) - 3
    last_weeks = experience.summary["last_weeks"]
    return tail_off(last_weeks, dispersion, settings.significance, settings.shock_years, shortest)


def advice_on(found: TailOff, summary: Summary) -> str:
    """For a test that fails."""
    advice = f"The rates and any trend are then too light. End `period` on {found.complete_until}"
    if not found.complete_until:
        advice = "The rates are then too light, and no month looks complete. Take a later extract"
    if "late_reports" in summary:
        return f"{advice}. That is after allowing for the delay, so check the report_date."
    unused = [name for file in summary["files"] for name in file["unused"]]
    if column := next((name for name in unused if is_usual(name, "report_date")), None):
        return f"{advice}, or allow for the delay from '{column}' with --late-reports estimate."
    return f"{advice}, or give a report_date and `late_reports: estimate`."
