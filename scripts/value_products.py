from frailgrad.experience import Experience
from frailgrad.files import read_json
from frailgrad.pipeline.job import Job
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.standard import Standard
from frailgrad.study.valuing import Basis, valuation_results


def main(job: Job) -> None:
    job.say("valuing")
    load_laws(job.sources.values())
    results = valuation_results(
        Experience.load(job.input("experience").parent),
        load_graduations(job.input("models")),
        Standard.load(job.inputs["table"]),
        Basis.of(job.settings),
        read_json(job.input("lives")),
    )
    job.save(marked(results, job.input("experience")))
