from frailgrad.pipeline.job import Job
from frailgrad.study.standard import read_standard


def main(job: Job) -> None:
    [(name, path)] = job.sources.items()
    job.say(f"reading the table {name}")
    standard, rates = read_standard(path, name, job.settings)
    standard.save(job.output("table"))
    job.save({"audited_table.csv": rates})
