rule read_file:
    """Read and check one file, apart from the others. part.json describes its tables."""
    input:
        STUDY.stamp("read_file-{file}"),
        policies=STUDY.sources("read_file-{file}"),
    output:
        tables=directory(WORK / "read/{file}"),
        part=WORK / "read/{file}/part.json",
    log:
        WORK / "logs/read_file-{file}.log",
    wildcard_constraints:
        file="[a-z0-9_]+",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)


rule combine_files:
    """Join the files' records into one history a life, and reconcile rows and deaths.

    Later rules name experience.json, and read the tables that it lists.
    """
    input:
        STUDY.stamp("combine_files"),
        parts=STUDY.for_each_file(WORK / "read/{file}/part.json"),
    output:
        OUT / "rejected.csv",
        tables=directory(WORK / "experience"),
        experience=WORK / "experience/experience.json",
    log:
        WORK / "logs/combine_files.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)


rule sum_exposure:
    """Exposure and crude rates. It stops if too many rows were rejected."""
    input:
        STUDY.stamp("sum_exposure"),
        experience=WORK / "experience/experience.json",
    output:
        report(
            OUT / "exposure.csv",
            caption="../captions/exposure.rst",
            category="Experience",
        ),
        OUT / "experience.json",
    log:
        WORK / "logs/sum_exposure.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        STUDY.run(input, output)


rule read_table:
    """Read and check the tables that are to be audited, or take each group's best candidate."""
    input:
        STUDY.stamp("read_table"),
        table=STUDY.sources("read_table"),
        ranking=STUDY.if_used("best_candidate", WORK / "ranking.json"),
    output:
        OUT / "audited_table.csv",
        table=WORK / "table.json",
    log:
        WORK / "logs/read_table.log",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        STUDY.run(input, output)


rule read_improvement:
    """Read and check the improvement scale."""
    input:
        STUDY.stamp("read_improvement"),
        scale=STUDY.sources("read_improvement"),
    output:
        OUT / "improvement.csv",
        improvement=WORK / "improvement.json",
    log:
        WORK / "logs/read_improvement.log",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        STUDY.run(input, output)
