rule read_file:
    """Read, check and expose one file, apart from the others."""
    input:
        STUDY.inputs("read-{part}"),
    output:
        STUDY.receipt("read-{part}"),
    log:
        STUDY.log("read-{part}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=STUDY.step("read-{part}"),
    script:
        "../../scripts/read.py"


rule sum_exposure:
    """Sum the files, reconcile their rows and deaths, and give crude rates."""
    input:
        STUDY.inputs("expose"),
    output:
        STUDY.receipt("expose"),
        report(
            STUDY.result("exposure.csv"),
            caption="../captions/exposure.rst",
            category="Experience",
        ),
    log:
        STUDY.log("expose"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=STUDY.step("expose"),
    script:
        "../../scripts/expose.py"


rule read_table:
    """Read and check the mortality table that is to be audited."""
    input:
        STUDY.inputs("table"),
    output:
        STUDY.receipt("table"),
    log:
        STUDY.log("table"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=STUDY.step("table"),
    script:
        "../../scripts/table.py"
