# Snakemake must know a rule's outputs before it runs, and the results in OPTIONAL depend on the
# data. These rules make them targets too: each waits for the rule that writes the file, and fails
# if the data gave none.


rule optional_result:
    input:
        STUDY.writer,
    output:
        update(STUDY.path / "{result}"),
    log:
        STUDY.path / ".frailgrad/logs/{result}.log",
    wildcard_constraints:
        result=STUDY.optional_pattern,
    localrule: True
    run:
        STUDY.require(output)


rule optional_paper_result:
    input:
        PAPERS.writer,
    output:
        update(PAPERS.path / "{result}"),
    log:
        PAPERS.path / ".frailgrad/logs/{result}.log",
    wildcard_constraints:
        result=PAPERS.optional_pattern,
    localrule: True
    run:
        PAPERS.require(output)
