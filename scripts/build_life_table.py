from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.valuing import Valuations


def main(job: Job) -> None:
    load_laws(job.sources.values())
    results, lives = Valuations.load(job.inputs, job.settings).life_tables()
    write_json(job.output("lives"), lives)
    job.save(marked(results, job.input("experience")))
