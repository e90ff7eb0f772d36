rule fit_models:
    """Fit every baseline with every frailty to one share of the groups."""
    input:
        STUDY.inputs("fit-{part}"),
    output:
        STUDY.receipt("fit-{part}"),
    log:
        STUDY.log("fit-{part}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        step=STUDY.step("fit-{part}"),
    script:
        "../../scripts/fit.py"


rule select_model:
    """Gather the fits and select each group's graduation."""
    input:
        STUDY.inputs("graduate"),
    output:
        STUDY.receipt("graduate"),
        report(
            STUDY.result("fits.csv"), caption="../captions/fits.rst", category="Fits"
        ),
        report(
            STUDY.result("parameters.csv"),
            caption="../captions/parameters.rst",
            category="Fits",
        ),
    log:
        STUDY.log("graduate"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=STUDY.step("graduate"),
    script:
        "../../scripts/graduate.py"


rule sample_posterior:
    """The Bayesian analysis, for a study that asks for one."""
    input:
        STUDY.inputs("posterior"),
    output:
        STUDY.receipt("posterior"),
        report(
            STUDY.result("posterior.csv"),
            caption="../captions/posterior.rst",
            category="Fits",
        ),
    log:
        STUDY.log("posterior"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        step=STUDY.step("posterior"),
    script:
        "../../scripts/posterior.py"
