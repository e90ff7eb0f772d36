rule regenerate_paper:
    """One paper's tables, figures, page and rows of the ledger."""
    input:
        PAPERS.inputs("paper-{part}"),
    output:
        PAPERS.receipt("paper-{part}"),
    log:
        PAPERS.log("paper-{part}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=PAPERS.step("paper-{part}"),
    script:
        "../../scripts/paper.py"


rule gather_ledger:
    """The ledger of every printed number, and the page that sums it up."""
    input:
        PAPERS.inputs("ledger"),
    output:
        PAPERS.receipt("ledger"),
        report(
            PAPERS.result("ledger.csv"),
            caption="../captions/ledger.rst",
            category="Papers",
        ),
        report(
            PAPERS.result("index.html"),
            caption="../captions/index.rst",
            category="Papers",
        ),
        PAPERS.result("manifest.json"),
    log:
        PAPERS.log("ledger"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=PAPERS.step("ledger"),
    script:
        "../../scripts/ledger.py"
