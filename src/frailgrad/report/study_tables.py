"""Result tables cut down and headed for reading. The CSV files keep every column and digit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from frailgrad.experience.reconciliation import TITLES
from frailgrad.fitting.selection import criterion_of
from frailgrad.groups import group_label
from frailgrad.intervals import within_error
from frailgrad.printing import counted
from frailgrad.report.pages import shown
from frailgrad.report.words import (
    capital,
    model_words,
    parameter_words,
    product_words,
    prose,
    test_words,
)

Columns = Mapping[str, Any]
Shown = dict[str, Any]
"""The arguments of the `table` macro."""

_LEAST_MOVE = 0.00005
_FATES = {
    "read": "Read",
    "used": "Used",
    "merged": "Merged into another",
    "outside": "Outside the study",
    "rejected": "Rejected",
}
_RATIO: Columns = {
    "actual": ("Actual deaths", ",.0f"),
    "expected": ("Expected", ",.1f"),
    "ratio": ("A/E", ".1%"),
    "interval": "95% interval",
    "ratio_amount": ("A/E by amounts", ".1%"),
    "interval_amount": "Its interval",
}
_IN_WORDS = {
    "model": lambda name: capital(model_words(name)),
    "method": lambda name: capital(model_words(name)),
    "parameter": parameter_words,
    "test": lambda name: capital(test_words(name)),
    "note": lambda note: prose(note) if isinstance(note, str) else note,
}


def headed(table: pd.DataFrame, columns: Columns, classes: Any = None) -> Shown:
    """`columns` gives each its heading, or its heading and format. Empty columns are left out."""
    specs = {k: (v, "") if isinstance(v, str) else v for k, v in columns.items() if k in table}
    kept = [name for name in specs if table[name].replace("", None).notna().any()]
    table = table[kept].assign(**{x: table[x].map(_IN_WORDS[x]) for x in kept if x in _IN_WORDS})
    return {
        "frame": table.set_axis([specs[name][0] for name in kept], axis=1),
        "formats": dict(specs.values()),
        "right": [specs[name][0] for name in specs if name.startswith("interval")],
        "classes": None if classes is None else list(classes),
    }


def reconciliation(summary: Mapping[str, Any]) -> Shown:
    table = pd.DataFrame(
        [{"what": TITLES[what], **summary[what]} for what in TITLES if what in summary]
    )
    return headed(
        table.round(2), {"what": "", **{k: (name, ",.15g") for k, name in _FATES.items()}}
    )


def exposure(table: pd.DataFrame) -> Shown:
    columns = {
        "age": "Age",
        "width": "Years",
        "deaths": ("Deaths", ",.6g"),
        "central_exposure": ("Central exposure", ",.2f"),
        "initial_exposure": ("Initial exposure", ",.2f"),
        "crude_mu": ("Crude mu", ".6f"),
        "mu_lower": ("Lower", ".6f"),
        "mu_upper": ("Upper", ".6f"),
        "crude_q": ("Crude q", ".6f"),
        "crude_q_amount": ("Crude q by amounts", ".6f"),
    }
    return headed(table, columns)


def level_and_slope(table: pd.DataFrame) -> Shown:
    columns = {
        "model": "Model",
        "slope": ("Slope", ".4f"),
        "slope_lower": ("Lower", ".4f"),
        "slope_upper": ("Upper", ".4f"),
        "mu": ("Level", ".3g"),
        "mu_lower": ("Its lower limit", ".3g"),
        "mu_upper": ("Its upper limit", ".3g"),
        "level_from": "Level from",
    }
    return headed(table, columns, marked_rows(table["selected"]))


def ratios(table: pd.DataFrame) -> Shown:
    prefixes = table["split"].replace({"age": "ages", "all": ""}) + " "
    thin, table = table["expected"] < 1, _with_intervals(table)
    table[table.filter(regex="^(ratio|interval)").columns] = table.filter(
        regex="^(ratio|interval)"
    ).mask(thin)
    table = table.assign(
        level=(prefixes + table["level"]).str.strip(),
        interval=table["interval"].mask(thin, "too few expected"),
    )
    return headed(table, {"level": "Part", **_RATIO}, marked_rows(table["split"] == "all"))


def _with_intervals(ratios: pd.DataFrame) -> pd.DataFrame:
    table = ratios.assign(interval=interval_text(ratios, ".1%"))
    if "ratio_amount" in table:
        limits = table.assign(lower=table["lower_amount"], upper=table["upper_amount"])
        table["interval_amount"] = interval_text(limits, ".1%")
    return table


def fits(table: pd.DataFrame, tests: pd.DataFrame, rule: str) -> Shown:
    """Best first. A fit that did not converge shows its reason, and none of its numbers."""
    criterion = criterion_of(rule)
    quasi = "Q" if any(table["variance_ratio"] > 1) else ""
    table = table.sort_values(["rank", "converged"], ascending=[True, False], kind="stable")
    failed = tests[tests["passed"].eq(False)].groupby("model").size()
    score = table[f"q{criterion}"].where(table["rank"].notna())
    table = table.assign(gap=score - score.min(), failed=table["model"].map(failed).fillna(0))
    numbers = ["n_parameters", "loglik", "qaic", "qbic", "failed"]
    table[numbers] = table[numbers].where(table["converged"], axis=0)
    notes = table["note"].where(table["converged"], "Not converged. " + table["note"])
    footnotes = list(notes[notes != ""].unique())
    table["note"] = notes.map({note: number for number, note in enumerate(footnotes, start=1)})
    columns = {
        "rank": "Rank",
        "model": "Model",
        "n_parameters": ("Parameters", ".3g"),
        "loglik": ("Log-likelihood", ",.2f"),
        "qaic": (f"{quasi}AIC", ",.2f"),
        "qbic": (f"{quasi}BIC", ",.2f"),
        "gap": (f"{quasi}{criterion.upper()} above least", ",.2f"),
        "failed": "Tests failed",
        "note": "Note",
    }
    classes = marked_rows(table["selected"]).where(table["converged"], "faint")
    return headed(table, columns, classes) | {"footnotes": footnotes}


def parameters(table: pd.DataFrame) -> Shown:
    columns = {
        "parameter": "Parameter",
        "estimate": ("Estimate", ".6g"),
        "se": ("Standard error", ".4g"),
        "interval": "95% interval",
    }
    interval = interval_text(table, ".5g").mask(table["fixed"].astype(bool), "fixed")
    return headed(table.assign(interval=interval), columns)


def frailty_tests(table: pd.DataFrame) -> Shown:
    columns = {
        "model": "Model",
        "parameter": "Parameter",
        "estimate": ("Estimate", ".4g"),
        "interval": "95% profile interval",
        "statistic": ("Likelihood ratio", ".2f"),
        "p_value": "p",
    }
    return headed(_with_p(table).assign(interval=interval_text(table, ".4g")), columns)


def cluster_frailty(table: pd.DataFrame) -> Shown:
    """Heaviest first. A cluster whose interval leaves out 1 is marked."""
    table = table.sort_values("frailty", ascending=False, kind="stable")
    columns = {
        "cluster_name": "Cluster",
        "n_lives": ("Lives", ",.0f"),
        "actual": ("Actual deaths", ",.0f"),
        "expected": ("Expected at frailty 1", ",.1f"),
        "ratio": ("A/E", ".1%"),
        "frailty": ("Frailty", ".3f"),
        "interval": "95% interval",
    }
    table = table.assign(
        ratio=table["actual"] / table["expected"], interval=interval_text(table, ".3f")
    )
    return headed(table, columns, marked_rows((table["lower"] > 1) | (table["upper"] < 1)))


def cox(table: pd.DataFrame) -> Shown:
    columns = {
        "covariate": "Covariate",
        "estimate": ("Log hazard ratio", ".4f"),
        "se": ("Standard error", ".4f"),
        "interval": "95% interval",
        "p_value": "p",
        "note": "Note",
    }
    return headed(_with_p(table).assign(interval=interval_text(table, ".4f")), columns)


def tests(table: pd.DataFrame) -> Shown:
    void = table["note"].str.startswith("void").map({True: "void", False: "not run"})
    outcome = table["passed"].map({True: "passed", False: "failed"}).fillna(void)
    columns = {
        "test": "Test",
        "statistic": ("Statistic", ",.5g"),
        "df": ("df", ".3g"),
        "p_value": "p",
        "outcome": "Outcome",
        "note": "Note",
    }
    table = _with_p(table).assign(outcome=outcome)
    return headed(table, columns, marked_rows(outcome == "failed"))


def life_table(table: pd.DataFrame) -> Shown:
    columns = {
        "age": "Age",
        "qx": ("q", ".6f"),
        "qx_lower": ("Lower", ".6f"),
        "qx_upper": ("Upper", ".6f"),
        "lx": ("l", ",.1f"),
        "ex": ("e (curtate)", ".2f"),
        "interval": "95% interval",
        "ex_cohort": ("e (cohort)", ".2f"),
        "Dx": ("D", ",.2f"),
        "Nx": ("N", ",.2f"),
        "Mx": ("M", ",.2f"),
        "source": "Rates",
    }
    table = table.assign(
        interval=interval_text(
            table.rename(columns={"ex_lower": "lower", "ex_upper": "upper"}), ".2f"
        ),
        source=table["extrapolated"]
        .map({True: "extrapolated", False: "graduated"})
        .where(table["qx_lower"].notna().any() | table["extrapolated"], ""),
    )
    # Commutation columns are of period rates, and cannot give values along a cohort.
    if "ex_cohort" in table:
        table = table.drop(columns=["Dx", "Nx", "Mx"])
    return headed(table, columns, table["extrapolated"].map({True: "faint", False: ""}))


def epvs(table: pd.DataFrame) -> Shown:
    """A row for each product and a column for each age, each value with its interval."""
    cells = table["value"].map(lambda value: shown(value, "#.5g"))
    cells += table["beyond_data"].gt(0.1).map({True: "*", False: ""})
    cells += interval_text(table, "#.4g").map(
        lambda text: text and f"\n{text.replace(' to ', '–')}"
    )
    return _by_age(table.assign(cell=cells, Product=product_names(table)), ["Product"])


def prices(table: pd.DataFrame, of: str = "model") -> Shown:
    """The values as they stand, and under each the change that another model or closure makes."""
    selected, heading = table[of] == table[of].iloc[0], of.capitalize()
    names = table[of]
    if of == "model":
        names = names.map(_IN_WORDS[of]) + marked_rows(
            table["verdict"].eq("rejected"), " (rejected)"
        )
    cells = table["change"].map(lambda change: shown(change, "+.2%"))
    cells = cells.mask(selected, table["value"].map(lambda value: shown(value, "#.5g")))
    table = table.assign(cell=cells, Product=product_names(table), **{heading: names})
    order = pd.factorize(table["Product"])[0]
    result = _by_age(table.iloc[order.argsort(kind="stable")], ["Product", heading])
    first = ~result["frame"]["Product"].duplicated()
    result["frame"]["Product"] = result["frame"]["Product"].where(first, "")
    return result | {"classes": list(marked_rows(first))}


def closures(table: pd.DataFrame) -> Shown:
    """The products that a closure moves."""
    moved = table["change"].abs().groupby(product_names(table)).transform("max") >= _LEAST_MOVE
    return prices(table[moved], "closure") if moved.any() else {}


def credibility(table: pd.DataFrame, groups: list[str]) -> Shown:
    columns = {
        "group": "Group",
        "method": "Method",
        **{name: _RATIO[name] for name in ("actual", "expected", "ratio")},
        "credibility": ("Credibility", ".3f"),
        "complement": ("Blended with", ".1%"),
        "blended_ratio": ("Blended A/E", ".1%"),
        "ratio_amount": ("A/E by amounts", ".1%"),
        "credibility_amount": ("Its credibility", ".3f"),
        "blended_ratio_amount": ("Its blend", ".1%"),
    }
    return headed(table.assign(group=group_labels(table, groups)), columns)


def kendalls_tau(table: pd.DataFrame) -> Shown:
    columns = {
        "model": "Model",
        "from_birth": ("Tau of the ages at death", ".4f"),
        "expected": ("Expected of the pairs seen", ".4f"),
        "observed": ("Observed", ".4f"),
        "interval": "95% interval",
    }
    return headed(table.assign(interval=interval_text(table, ".4f")), columns)


def couple_epvs(table: pd.DataFrame) -> Shown:
    columns = {
        "product": "Product",
        "ages": "Ages",
        "value": ("Value", "#.5g"),
        "interval": "95% interval",
        "independent": ("If independent", "#.5g"),
        "ratio": ("Ratio", ".4f"),
        "separate": ("Fitted without frailty", "#.5g"),
        "net_single_premium": ("Net single premium", ",.6g"),
    }
    table = table.iloc[pd.factorize(table["product"])[0].argsort(kind="stable")]
    table = table.assign(
        product=table["product"].map(product_words).mask(table["product"].duplicated(), ""),
        ages=table["age_first"].map(shown) + " and " + table["age_second"].map(shown),
        interval=interval_text(table, "#.5g"),
        net_single_premium=table["net_single_premium"].mask(lambda paid: paid == table["value"]),
    )
    return headed(table, columns)


def modal_ages(table: pd.DataFrame) -> Shown:
    columns = {"model": "Model", "life": "Life", "m": ("m", ".3f"), "s": ("s", ".3f")}
    return headed(table, columns)


def posterior(table: pd.DataFrame) -> Shown:
    columns = {
        "parameter": "Parameter",
        "prior": "Prior",
        "mean": "Mean",
        "sd": ("SD", ".4g"),
        "median": "Median",
        "interval": "95% interval",
        "mcse": ("MC error", ".2g"),
        "r_hat": ("R-hat", ".3f"),
        "ess": ("Effective draws", ",.0f"),
    }
    return headed(table.assign(interval=interval_text(table, ".5g")), columns)


def dic(table: pd.DataFrame) -> Shown:
    """The criteria, to the digits that the DIC's Monte Carlo error allows."""
    errors = table.get("dic_mcse", table["dic"] * 0)
    names = {"dbar": "Dbar", "dhat": "Dhat", "p_d": "pD", "dic": "DIC", "p_v": "pV"}
    quoted = {c: list(map(within_error, table[c], errors)) for c in ("dhat", "p_d", "dic")}
    columns = {column: (name, ".1f") for column, name in names.items()}
    columns |= {"dic_mcse": ("Monte Carlo error of the DIC", ".2g"), "converged": ("Converged", "")}
    return headed(table.assign(**quoted), columns) | {"right": [names[c] for c in quoted]}


def _by_age(table: pd.DataFrame, keys: list[str]) -> Shown:
    rows = pd.MultiIndex.from_frame(table[keys].drop_duplicates())
    wide = table.pivot(index=keys, columns="age", values="cell")
    wide = wide.reindex(rows if len(keys) > 1 else rows.get_level_values(0))
    wide.columns = [f"Age {age:g}" for age in wide.columns]
    return {"frame": wide.fillna("").reset_index(), "right": list(wide.columns)}


def product_names(table: pd.DataFrame) -> pd.Series:
    names = table["product"].map(product_words)
    return names + table["term"].map(
        lambda term: "" if pd.isna(term) else f", {counted(term, 'year')}"
    )


def interval_text(table: pd.DataFrame, spec: str) -> pd.Series:
    pairs = [
        (shown(a, spec), shown(b, spec))
        for a, b in zip(table["lower"], table["upper"], strict=True)
    ]
    return pd.Series(
        [f"{a or 'no limit'} to {b or 'no limit'}" if a or b else "" for a, b in pairs],
        table.index,
        str,
    )


def _with_p(table: pd.DataFrame) -> pd.DataFrame:
    text = table["p_value"].map(lambda p: "< 0.0001" if p < 1e-4 else shown(p, ".4f"))
    return table.assign(p_value=text)


def marked_rows(rows: pd.Series, mark: str = "marked") -> pd.Series:
    return rows.map({True: mark, False: ""})


def group_labels(table: pd.DataFrame, groups: list[str]) -> list[str] | str:
    """Each row's, from these grouping columns."""
    rows = table[groups].to_dict("records") if groups else []
    return ["All" if set(row.values()) == {"all"} else group_label(row) for row in rows] or ""
