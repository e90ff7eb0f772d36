rule value_products:
    """The life table and the EPVs, with the uncertainty of the fit."""
    input:
        STUDY.inputs("value"),
    output:
        STUDY.receipt("value"),
        report(
            STUDY.result("life_table.csv"),
            caption="../captions/life_table.rst",
            category="Valuation",
        ),
        report(
            STUDY.result("epv.csv"),
            caption="../captions/epv.rst",
            category="Valuation",
        ),
    log:
        STUDY.log("value"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=STUDY.step("value"),
    script:
        "../../scripts/value.py"
