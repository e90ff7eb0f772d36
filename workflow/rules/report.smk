rule write_report:
    """The page, its figures, the workbook and the manifest."""
    input:
        STUDY.inputs("report"),
    output:
        STUDY.receipt("report"),
        report(
            STUDY.result("report.html"),
            caption="../captions/report.rst",
            category="Report",
        ),
        STUDY.result("manifest.json"),
    log:
        STUDY.log("report"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=STUDY.step("report"),
    script:
        "../../scripts/report.py"
