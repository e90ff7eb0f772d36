"""Released rules that are now several. A flag that names one applies to all of its parts."""

from typing import Any

from frailgrad.settings.papers import PAPERS


def paper_rule(name: str) -> str:
    return "regenerate_" + name.replace("-", "_")


PARTS = {
    "fit_models": ["fit_baselines", "fit_frailties"],
    "regenerate_paper": [paper_rule(name) for name in PAPERS],
}


def extend_resources(workflow: Any) -> None:
    """For --set-resources and --set-threads, before the rules are read."""
    for setting in ("overwrite_resources", "overwrite_threads"):
        given = dict(getattr(workflow.resource_settings, setting))
        parts = {part: given[rule] for rule in set(PARTS) & set(given) for part in PARTS[rule]}
        if parts:
            setattr(workflow.resource_settings, setting, parts | given)


def extend_selections(workflow: Any) -> None:
    """For --forcerun and --omit-from, while the graph of jobs is built."""
    dag = workflow.dag
    for name, parts in PARTS.items():
        if name in workflow.dag_settings.forcerun:
            dag.forcerules.update(rule for rule in workflow.rules if rule.name in parts)
        if name in workflow.dag_settings.omit_from:
            dag.omitrules.update(parts)
