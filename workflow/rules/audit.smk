rule rank_tables:
    """Read the candidate tables, set the deaths against each, and rank them."""
    input:
        STUDY.stamp("rank_tables"),
        OUT / "exposure.csv",
        experience=WORK / "experience/experience.json",
        improvement=STUDY.if_used("scale", WORK / "improvement.json"),
        tables=STUDY.sources("rank_tables"),
    output:
        OUT / "table_ratios.csv",
        OUT / "candidate_tables.json",
        ranking=WORK / "ranking.json",
    log:
        WORK / "logs/rank_tables.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)


rule test_graduations:
    """Test every graduation against the deaths, and reach a verdict."""
    input:
        STUDY.stamp("test_graduations"),
        models=OUT / "models.json",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("table", WORK / "table.json"),
        improvement=STUDY.if_used("table_scale", WORK / "improvement.json"),
        laws=STUDY.sources("test_graduations"),
    output:
        report(OUT / "tests.csv", caption="../captions/tests.rst", category="Audit"),
        OUT / "graduation.csv",
        OUT / "actual_expected.csv",
        OUT / "closures.csv",
        OUT / "verdict.json",
    log:
        WORK / "logs/test_graduations.log",
    threads: cores_for_groups(STUDY)
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        with using_cores(threads):
            STUDY.run(input, output)
