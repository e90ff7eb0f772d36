from frailgrad.experience.combining import combine
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import CombiningSettings


def main(job: Job) -> None:
    folders = [path.parent for path in job.inputs["parts"]]
    experience = combine(folders, CombiningSettings.of(job.settings))
    experience.save(job.output("tables"))
    job.save({"rejected.csv": experience.rejected})
