from frailgrad.experience import Experience
from frailgrad.pipeline.job import Job
from frailgrad.study.graduating import gather_shares
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked
from frailgrad.study.selecting import Selector
from frailgrad.study.standard import Standard


def main(job: Job) -> None:
    load_laws(job.sources.values())
    experience = Experience.load(job.input("experience").parent)
    selector = Selector.of(experience, Standard.load(job.inputs, job.settings), job.settings)
    graduations = gather_shares([job.input("fits"), *job.inputs["further_fits"]])
    job.save(marked(selector.results(graduations), job.input("experience")))
