"""Write the JSON schemas and docs/settings.md from the settings classes.

Usage: python tools/describe_settings.py [--check]
"""

import json
import sys
from pathlib import Path

import yaml

from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import Axes
from frailgrad.settings.base import Settings
from frailgrad.settings.bayes import Bayes
from frailgrad.settings.dispersion import Dispersion
from frailgrad.settings.export import Export
from frailgrad.settings.fitting import Credibility, Fitting, JointLives
from frailgrad.settings.intake import Intake
from frailgrad.settings.papers import Papers
from frailgrad.settings.project import Project
from frailgrad.settings.projection import Liabilities, Projecting
from frailgrad.settings.study import Rating, Setup, Study
from frailgrad.settings.tables import StandardTables, TableFile
from frailgrad.settings.valuation import Closing, Valuation

ROOT = Path(__file__).parents[1]
INTRODUCTION = """\
# Settings

<!-- Written by `make generated` from src/frailgrad/settings/. -->

A study is one flat YAML file, which `frailgrad init DIR` starts for you. Only `files` is required.

- An unknown or repeated key is an error that names its line, and suggests the near key.
- Values are text until their setting gives them a type, so `NO`, `007` and `1e-4` mean what they
  say. One value will do where a list is expected. Write dates as `2015-01-31`.
- Paths start at the study file's folder, and may use either slash.
- Flags override the file. A setting with no flag of its own is given as `--set date_order=dmy`,
  or `--set "terms=[5, 10]"`.
- In a checkout, `config.yaml` holds any number of studies under `studies`, and the papers'
  settings under `papers`. Editors can check both files against `workflow/schemas/`.
"""
SECTIONS: dict[str, type[Settings]] = {
    "The study": Setup,
    "Reading and exposure": Intake,
    "Over-dispersion": Dispersion,
    "Fitting": Fitting,
    "Time, duration and amounts": Axes,
    "Standard tables": StandardTables,
    "Leaning on a table": Credibility,
    "Audit": Auditing,
    "Valuation": Valuation,
    "The date and improvement": Projecting,
    "A portfolio": Liabilities,
    "The oldest ages": Closing,
    "Couples": JointLives,
    "Under `table`, and each of `candidate_tables`": TableFile,
    "Under `rating`": Rating,
    "Under `export`": Export,
    "Under `bayes`": Bayes,
    "Under `papers`, in config.yaml": Papers,
}


def section(title: str, settings: type[Settings]) -> str:
    lines = [f"## {title}", "", "| setting | default | meaning |", "|---|---|---|"]
    fields = (Study if issubclass(Study, settings) else settings).model_fields
    for name in settings.model_fields:
        field = fields[name]
        if any(name in own.model_fields and settings is not own for own in (Dispersion, Axes)):
            continue
        if settings in (TableFile, Papers) and name in Intake.model_fields:
            continue
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        text = ""
        if default not in (None, [], {}, ()):
            text = f"`{yaml.safe_dump([default], default_flow_style=True, width=999)[1:-2]}`"
        meaning = " ".join(str(field.description).split())
        lines.append(f"| `{name}` | {text} | {meaning} |")
    return "\n".join(lines) + "\n"


def generated() -> dict[Path, str]:
    sections = [section(title, settings) for title, settings in SECTIONS.items()]
    files = {ROOT / "docs" / "settings.md": "\n".join([INTRODUCTION, *sections])}
    for name, model in (("config", Project), ("study", Study)):
        schema = json.dumps(model.model_json_schema(), indent=2) + "\n"
        files[ROOT / "workflow" / "schemas" / f"{name}.schema.json"] = schema
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8", newline="\n")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.relative_to(ROOT)} is out of date. Run `make generated`.")
