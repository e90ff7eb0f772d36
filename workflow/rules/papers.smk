# Each paper has a rule of its own, which writes these tables and figures.
PUBLISHED = {
    "2013-pensions": {
        "tables": """
            standard-annuities standard-fits standard-formulas standard-values
            table-1.0 table-1.1 table-2.0 table-2.1 table-3.0 table-3.1 table-6.1
        """,
        "figures": """
            comparison-1.1 comparison-1.2 comparison-1.3 figure-3.1.1 figure-3.1.2
            figure-3.2.1 figure-3.4.1 figure-3.5.1 figure-3.5.2 figure-3.7.1
            figure-3.9.1 figure-5-approach-1 figure-5-approach-2 figure-5.1.1
        """,
    },
    "2019-mixture": {
        "tables": """
            correlations dic mcmc standard-annuities standard-correlations
            standard-fits table-1 table-2 table-3
        """,
        "figures": """
            figure-1 figure-2 history standard-graduation
        """,
    },
    "2021-graduation": {
        "tables": """
            standard-chi-square standard-dic standard-exposure standard-fits
            standard-paper-tests standard-posteriors standard-prices standard-refits
            standard-tests standard-time table-1 table-2 table-3
        """,
        "figures": """
            figure-1-bgr figure-1-trace figure-2 standard-graduation
        """,
    },
    "2022-joint-life": {
        "tables": """
            figure-5 standard-annuities standard-epvs standard-fits
            standard-last-survivor standard-survival standard-tests table-1 table-2
        """,
        "figures": """
            figure-1-bgr figure-1-trace figure-2 figure-3 figure-4 figure-5
            standard-last-survivor standard-ratios
        """,
    },
    "2023-rating-up": {
        "tables": """
            figure-1 standard-chi-square standard-exposure standard-fits
            standard-paper-tests standard-prices standard-refits standard-tests
            table-1 table-2 table-3
        """,
        "figures": """
            figure-1 standard-graduation
        """,
    },
}


for paper in PAPER_NAMES:
    folder, items = PAPERS.path / paper, PUBLISHED[paper]

    rule:
        name:
            paper_rule(paper)
        input:
            PAPERS.stamp(f"regenerate_paper-{paper}"),
            PAPERS.sources(f"regenerate_paper-{paper}"),
        output:
            [
                multiext((folder / name).as_posix(), ".csv", ".tex")
                for name in items["tables"].split()
            ],
            [
                multiext((folder / name).as_posix(), ".png", ".pdf")
                for name in items["figures"].split()
            ],
            folder / "index.html",
            folder / "key-figure.png",
            folder / "ledger.csv",
            folder / "summary.json",
        log:
            PAPERS.path / f".frailgrad/logs/regenerate_paper-{paper}.log",
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        run:
            PAPERS.run(input, output)


rule gather_ledger:
    """The ledger of every printed number, and the page that sums it up."""
    input:
        PAPERS.stamp("gather_ledger"),
        [PAPERS.path / paper / "ledger.csv" for paper in PAPER_NAMES],
        [PAPERS.path / paper / "summary.json" for paper in PAPER_NAMES],
    output:
        report(
            PAPERS.path / "ledger.csv",
            caption="../captions/ledger.rst",
            category="Papers",
        ),
        report(
            PAPERS.path / "index.html",
            caption="../captions/index.rst",
            category="Papers",
        ),
        PAPERS.path / "manifest.json",
    log:
        PAPERS.path / ".frailgrad/logs/gather_ledger.log",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        PAPERS.run(input, output)
