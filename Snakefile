# frailgrad: from policy data to audited graduations, life tables and EPVs.
#
# snakemake -c all                 every paper and study in config.yaml
# snakemake -c all papers          or one of them: 2023-rating-up
# snakemake -c all studies         or one of them: example
# snakemake -c all valuation       one stage: exposure, fits, audit, valuation
# snakemake -c all results/example/reserves.csv     any result

from snakemake.utils import min_version

min_version("9.27")


# `frailgrad run` and `frailgrad papers` hand over a finished plan instead.
if "frailgrad_plan" not in config:

    configfile: "config.yaml"


report: "workflow/captions/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/experience.smk"
include: "workflow/rules/fitting.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/valuation.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/papers.smk"
include: "workflow/rules/optional.smk"
include: "workflow/rules/targets.smk"


rule all:
    default_target: True
    input:
        rules.papers.input,
        rules.studies.input,
