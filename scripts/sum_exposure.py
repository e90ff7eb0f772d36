from frailgrad.experience import Experience
from frailgrad.pipeline.job import Job
from frailgrad.study.exposing import exposure_results


def main(job: Job) -> None:
    experience = Experience.load(job.input("experience").parent)
    experience.check()
    job.save(exposure_results(experience, job.settings["overdispersion"]))
