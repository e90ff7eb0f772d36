rule draw_figures:
    """The figures of the rates, residuals and chains, in figures/. figures.json lists them."""
    input:
        STUDY.stamp("draw_figures"),
        OUT / "exposure.csv",
        OUT / "experience.json",
        OUT / "models.json",
        OUT / "graduation.csv",
        OUT / "closures.csv",
        OUT / "verdict.json",
        STUDY.if_used("candidates", OUT / "table_ratios.csv"),
        STUDY.if_used(
            "bayes",
            OUT / "dic.csv",
            OUT / "posterior_bgr.csv",
            OUT / "posterior_trace.csv",
        ),
    output:
        figures=WORK / "figures.json",
    log:
        WORK / "logs/draw_figures.log",
    threads: cores_for_groups(STUDY)
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        with using_cores(threads):
            STUDY.run(input, output)


rule write_report:
    """The page and the workbook, and the manifest with every result's checksum."""
    input:
        STUDY.stamp("write_report"),
        OUT / "rejected.csv",
        rules.sum_exposure.output,
        STUDY.if_used("table", OUT / "audited_table.csv"),
        STUDY.if_used("scale", OUT / "improvement.csv"),
        STUDY.if_used(
            "candidates", OUT / "table_ratios.csv", OUT / "candidate_tables.json"
        ),
        rules.select_model.output,
        rules.test_graduations.output,
        STUDY.if_used("bayes", OUT / "posterior.csv", OUT / "dic.csv"),
        rules.build_life_table.output,
        rules.value_products.output,
        STUDY.if_used(
            "portfolio",
            OUT / "portfolio_totals.csv",
            OUT / "portfolio_comparison.csv",
            OUT / "cash_flows.csv",
            OUT / "portfolio.json",
        ),
        STUDY.if_used("export", OUT / "exports.csv"),
        WORK / "figures.json",
    output:
        report(OUT / "report.html", caption="../captions/report.rst", category="Report"),
        OUT / "results.xlsx",
        OUT / "manifest.json",
    log:
        WORK / "logs/write_report.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)
