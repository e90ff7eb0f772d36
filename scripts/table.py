from frailgrad.pipeline.job import running
from frailgrad.study.standard import read_standard

with running(snakemake) as job:
    [(name, path)] = job.inputs.items()
    job.say(f"reading the table {name}")
    standard, rates = read_standard(path, name, job.settings)
    standard.save(job.workspace)
    job.save({"audited_table.csv": rates})
