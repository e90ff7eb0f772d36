from frailgrad.errors import InputError
from frailgrad.files import read_json
from frailgrad.pipeline.job import Job
from frailgrad.study.laws import load_laws
from frailgrad.study.liabilities import Liabilities
from frailgrad.study.valuing import Valuations


def main(job: Job) -> None:
    sources, name = job.sources, job.settings["portfolio"]["file"]
    path = sources.pop(name)
    job.say(f"valuing the policies in {name}")
    load_laws(sources.values())
    valuations = Valuations.load(job.inputs, job.settings)
    liabilities = Liabilities(valuations, read_json(job.input("lives")), job.settings)
    results, problem = liabilities.results(path, name)
    job.save(results)
    if problem:
        raise InputError(problem)
