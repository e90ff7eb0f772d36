from frailgrad.experience.combining import combine
from frailgrad.pipeline.job import running
from frailgrad.settings.intake import Intake
from frailgrad.study.exposing import exposure_results

with running(snakemake) as job:
    experience = combine(job.earlier("read"), Intake(**job.settings["intake"]))
    # Saved before the check, so that a run stopped by its rejections still shows them.
    job.save({"rejected.csv": experience.rejected})
    experience.check()
    experience.save(job.workspace)
    job.save(exposure_results(experience, job.settings["overdispersion"]))
