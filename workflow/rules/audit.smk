rule test_graduations:
    """Test every graduation against the deaths, and reach a verdict."""
    input:
        STUDY.inputs("audit"),
    output:
        STUDY.receipt("audit"),
        report(
            STUDY.result("tests.csv"),
            caption="../captions/tests.rst",
            category="Audit",
        ),
    log:
        STUDY.log("audit"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=STUDY.step("audit"),
    script:
        "../../scripts/audit.py"
