from frailgrad.experience.combining import combine
from frailgrad.pipeline.job import Job
from frailgrad.settings.intake import Intake


def main(job: Job) -> None:
    experience = combine([path.parent for path in job.inputs["parts"]], Intake.among(job.settings))
    experience.save(job.output("tables"))
    job.save({"rejected.csv": experience.rejected})
