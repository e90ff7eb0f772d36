rule studies:
    input:
        STUDY.each("report.html"),
        STUDY.optional_results(),


rule papers:
    input:
        PAPERS.each("index.html"),
        PAPERS.optional_results(),


TARGETS = {
    "exposure": STUDY.each("exposure.csv"),
    "fits": STUDY.each("fits.csv"),
    "audit": STUDY.each("tests.csv"),
    "valuation": STUDY.each("epv.csv"),
    "fit_models": STUDY.each("fits.csv"),
    "regenerate_paper": [PAPERS.path / paper / "index.html" for paper in PAPER_NAMES],
}
for name in STUDY.builds:
    TARGETS[name] = [*STUDY.each("report.html", name), STUDY.optional_results(name)]
for name in PAPER_NAMES:
    TARGETS[name] = PAPERS.path / name / "index.html"


for name, files in TARGETS.items():

    rule:
        name:
            name
        input:
            files,
