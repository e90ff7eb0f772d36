from frailgrad.files import read_json
from frailgrad.pipeline.job import Job
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.valuing import Valuations


def main(job: Job) -> None:
    job.say("valuing")
    load_laws(job.sources.values())
    results = Valuations.load(job.inputs, job.settings).values(read_json(job.input("lives")))
    job.save(marked(results, job.input("experience")))
