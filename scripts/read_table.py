from frailgrad.files import read_json, write_json
from frailgrad.pipeline.job import Job
from frailgrad.settings.tables import StandardTables
from frailgrad.study import store
from frailgrad.study.best_tables import best_tables
from frailgrad.study.standard import read_standards


def main(job: Job) -> None:
    if given := StandardTables(**job.settings).table:
        job.say(f"reading the table {', '.join(job.sources)}")
        standards = read_standards(job.sources, given)
    else:
        standards = best_tables(store.ranking_from_json(read_json(job.input("ranking"))))
    write_json(job.output("table"), store.rates_to_json(standards))
    job.save(store.standard_files(standards))
