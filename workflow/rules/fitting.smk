rule fit_baselines:
    """Fit each baseline without frailty, and the smoother, to one share of the groups."""
    input:
        STUDY.stamp("fit_baselines-{share}"),
        exposure=OUT / "exposure.csv",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("standard_table", WORK / "table.json"),
        improvement=STUDY.if_used("standard_table_scale", WORK / "improvement.json"),
        laws=STUDY.sources("fit_baselines-{share}"),
    output:
        fits=WORK / "fits/baselines-{share}.json",
    log:
        WORK / "logs/fit_baselines-{share}.log",
    wildcard_constraints:
        share="[0-9]+",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    run:
        STUDY.run(input, output)


rule fit_frailties:
    """Add each frailty to those baselines."""
    input:
        STUDY.stamp("fit_frailties-{share}"),
        baselines=WORK / "fits/baselines-{share}.json",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("standard_table", WORK / "table.json"),
        improvement=STUDY.if_used("standard_table_scale", WORK / "improvement.json"),
        laws=STUDY.sources("fit_frailties-{share}"),
    output:
        fits=WORK / "fits/frailties-{share}.json",
    log:
        WORK / "logs/fit_frailties-{share}.log",
    wildcard_constraints:
        share="[0-9]+",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    run:
        STUDY.run(input, output)


checkpoint list_groups:
    """The groups of `by`, so that no share of them is empty."""
    input:
        STUDY.stamp("list_groups"),
        exposure=OUT / "exposure.csv",
        experience=WORK / "experience/experience.json",
    output:
        groups=WORK / "groups.json",
    log:
        WORK / "logs/list_groups.log",
    localrule: True
    run:
        STUDY.run(input, output)


rule select_model:
    """Gather the fits, graduate by `auto` and by credibility, and select for each group."""
    input:
        STUDY.stamp("select_model"),
        fits=WORK / "fits/frailties-1.json",
        further_fits=further_shares,
        groups=STUDY.if_used("shares", WORK / "groups.json"),
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("table", WORK / "table.json"),
        improvement=STUDY.if_used("table_scale", WORK / "improvement.json"),
        laws=STUDY.sources("select_model"),
    output:
        report(OUT / "fits.csv", caption="../captions/fits.rst", category="Fits"),
        report(
            OUT / "parameters.csv",
            caption="../captions/parameters.rst",
            category="Fits",
        ),
        OUT / "frailty_tests.csv",
        OUT / "models.json",
    log:
        WORK / "logs/select_model.log",
    threads: cores_for_groups(STUDY)
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        with using_cores(threads):
            STUDY.run(input, output)


rule sample_posterior:
    """The Bayesian analysis, for a study that asks for one."""
    input:
        STUDY.stamp("sample_posterior"),
        models=OUT / "models.json",
        experience=WORK / "experience/experience.json",
        laws=STUDY.sources("sample_posterior"),
    output:
        report(
            OUT / "posterior.csv", caption="../captions/posterior.rst", category="Fits"
        ),
        OUT / "dic.csv",
        OUT / "posterior_bgr.csv",
        OUT / "posterior_trace.csv",
    log:
        WORK / "logs/sample_posterior.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    run:
        STUDY.run(input, output)
