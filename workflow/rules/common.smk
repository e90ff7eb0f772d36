# Every rule's first input is its stamp, which changes when the rule's settings, its code or the
# user's files do. STUDY.run and PAPERS.run then run the rule's script in scripts/.

import json

from frailgrad.pipeline.binding import bind
from frailgrad.pipeline.cores import cores_for_groups
from frailgrad.pipeline.renamed import paper_rule
from frailgrad.processes import using_cores

# The results that a rule writes only for some data, or whose names include a group. See optional.smk.
OPTIONAL = {
    "sum_exposure": ["exposure_by_year.csv", "late_reports.csv"],
    "read_improvement": ["improvement.json"],
    "select_model": [
        "modal_ages.csv",
        "credibility.csv",
        "select_effects.csv",
        "level_and_slope.csv",
    ],
    "test_graduations": [
        "residuals_by_year.csv",
        "shock_years.csv",
        "factors.csv",
        "further_factors.csv",
        "frailty_by_factors.csv",
        "survival_curves.csv",
        "cox.csv",
        "aalen.csv",
        "cluster_frailty.csv",
        "subcluster_frailty.csv",
        "kendalls_tau.csv",
        "relative_risk.csv",
        "couple_survival.csv",
        "couple_quantiles.csv",
    ],
    "build_life_table": ["graduated_table*.xml", "select_table.csv", "crossings.csv"],
    "export_tables": ["export/q*.csv", "export/q*.xml", "export/improvement*.csv"],
    "value_products": [
        "couple_epv.csv",
        "table_comparison.csv",
        "frailty_classes.csv",
        "frailty_class_tables.csv",
    ],
    "value_portfolio": ["portfolio_rejected.csv", "portfolio_exits.csv"],
    "draw_figures": [
        "figures/heat_map*.png",
        "figures/candidate_tables*.png",
        "figures/factors*.png",
        "figures/frailty_by_factors*.png",
        "figures/rates*.png",
        "figures/residuals*.png",
        "figures/oldest_ages*.png",
        "figures/survival*.png",
        "figures/aalen*.png",
        "figures/cluster_frailty*.png",
        "figures/subcluster_frailty*.png",
        "figures/relative_risk*.png",
        "figures/couple_survival*.png",
        "figures/couple_quantiles*.png",
        "figures/trace_*.png",
        "figures/bgr_*.png",
    ],
    "write_report": [
        "figures/couple_epv*.png",
        "figures/family.png",
        "figures/portfolio_risk.png",
    ],
    "regenerate_2021_graduation": ["2021-graduation/rejected.csv"],
    "regenerate_2022_joint_life": [
        "2022-joint-life/simulated-couples.csv",
        "2022-joint-life/rejected.csv",
    ],
    "regenerate_2023_rating_up": [
        "2023-rating-up/reconstructed-*.csv",
        "2023-rating-up/rejected.csv",
    ],
}

STUDY, PAPERS = bind(workflow, rules, config, OPTIONAL)
PAPER_NAMES = PAPERS.parts("regenerate_paper")
OUT = STUDY.path  # results/{study}, or the folder of `frailgrad run`
WORK = OUT / ".frailgrad"


wildcard_constraints:
    study=STUDY.pattern,


def further_shares(wildcards):
    """The fits of the second and later shares: no more than there are groups."""
    shares = STUDY.parts("fit_frailties", wildcards)
    if len(shares) > 1:
        listed = checkpoints.list_groups.get(**wildcards).output.groups
        with listed.open(encoding="utf-8") as groups:
            shares = shares[: len(json.load(groups))]
    # On Windows, `expand` gives a Path backslashes, which match no rule's output.
    fits = (WORK / "fits/frailties-{share}.json").as_posix()
    return expand(fits, share=shares[1:], **wildcards)
