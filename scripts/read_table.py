from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.settings.study import TableFile
from frailgrad.study import store
from frailgrad.study.standard import read_standard


def main(job: Job) -> None:
    [(name, path)] = job.sources.items()
    job.say(f"reading the table {name}")
    standard = read_standard(path, TableFile(**job.settings))
    write_json(job.output("table"), store.rates_to_json(standard))
    job.save(store.standard_files(standard))
