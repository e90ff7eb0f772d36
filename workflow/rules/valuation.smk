rule build_life_table:
    """The life table of each selected model. lives.json says whose it is."""
    input:
        STUDY.stamp("build_life_table"),
        models=OUT / "models.json",
        verdict=OUT / "verdict.json",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("table", WORK / "table.json"),
        improvement=STUDY.if_used("scale", WORK / "improvement.json"),
        laws=STUDY.sources("build_life_table"),
    output:
        report(
            OUT / "life_table.csv",
            caption="../captions/life_table.rst",
            category="Valuation",
        ),
        OUT / "survivor_frailty.csv",
        lives=WORK / "lives.json",
    log:
        WORK / "logs/build_life_table.log",
    threads: cores_for_groups(STUDY)
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        with using_cores(threads):
            STUDY.run(input, output)


rule value_products:
    """The EPVs and reserves of those lives, with the uncertainty of the fit."""
    input:
        STUDY.stamp("value_products"),
        lives=WORK / "lives.json",
        models=OUT / "models.json",
        verdict=OUT / "verdict.json",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("table", WORK / "table.json"),
        improvement=STUDY.if_used("scale", WORK / "improvement.json"),
        ranking=STUDY.if_used("candidates", WORK / "ranking.json"),
        laws=STUDY.sources("value_products"),
    output:
        report(OUT / "epv.csv", caption="../captions/epv.rst", category="Valuation"),
        OUT / "reserves.csv",
        OUT / "price_comparison.csv",
        OUT / "closure_comparison.csv",
        OUT / "valuation.json",
    log:
        WORK / "logs/value_products.log",
    threads: cores_for_groups(STUDY)
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        with using_cores(threads):
            STUDY.run(input, output)


rule value_portfolio:
    """Read, check and value the policies in force. portfolio_rejected.csv stays if it stops."""
    input:
        STUDY.stamp("value_portfolio"),
        lives=WORK / "lives.json",
        models=OUT / "models.json",
        verdict=OUT / "verdict.json",
        experience=WORK / "experience/experience.json",
        table=STUDY.if_used("table", WORK / "table.json"),
        improvement=STUDY.if_used("scale", WORK / "improvement.json"),
        policies=STUDY.sources("value_portfolio"),
    output:
        OUT / "liabilities.csv",
        OUT / "portfolio_totals.csv",
        OUT / "portfolio_comparison.csv",
        OUT / "portfolio_sensitivities.csv",
        OUT / "portfolio_risk.csv",
        OUT / "life_expectancy.csv",
        OUT / "cash_flows.csv",
        OUT / "portfolio.json",
    log:
        WORK / "logs/value_portfolio.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)
