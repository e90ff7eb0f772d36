from frailgrad.experience import Experience
from frailgrad.files import write_json
from frailgrad.pipeline.job import Job


def main(job: Job) -> None:
    write_json(job.output("groups"), Experience.load(job.input("experience").parent).groups())
