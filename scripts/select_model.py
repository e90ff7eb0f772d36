from frailgrad.pipeline.job import Job
from frailgrad.study.graduating import gather_shares, selection_results
from frailgrad.study.laws import load_laws
from frailgrad.study.origin import marked


def main(job: Job) -> None:
    load_laws(job.sources.values())
    graduations = gather_shares([job.input("fits"), *job.inputs["further_fits"]])
    job.save(marked(selection_results(graduations, job.settings["select"]), job.input("facts")))
