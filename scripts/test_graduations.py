from frailgrad.experience import Experience
from frailgrad.pipeline.job import Job
from frailgrad.settings.audit import Auditing
from frailgrad.settings.valuation import Closing
from frailgrad.study.auditing import audit_results
from frailgrad.study.graduation import load_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.selecting import Selector
from frailgrad.study.standard import Standard


def main(job: Job) -> None:
    job.say("testing the graduations")
    load_laws(job.sources.values())
    experience = Experience.load(job.input("experience").parent)
    results = audit_results(
        Selector.of(experience, Standard.load(job.inputs, job.settings), job.settings),
        load_graduations(job.input("models")),
        Auditing.among(job.settings),
        Closing.among(job.settings),
        job.settings["seed"],
    )
    job.save(marked(results, job.input("experience")))
