rule export_tables:
    """Each life's rates for a modelling system, in export/. exports.csv lists the files."""
    input:
        STUDY.stamp("export_tables"),
        lives=WORK / "lives.json",
        models=OUT / "models.json",
        verdict=OUT / "verdict.json",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("table", WORK / "table.json"),
        improvement=STUDY.if_used("scale", WORK / "improvement.json"),
        laws=STUDY.sources("export_tables"),
    output:
        OUT / "exports.csv",
    log:
        WORK / "logs/export_tables.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)
