from frailgrad.files import write_json
from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import BaselineSettings
from frailgrad.study import store
from frailgrad.study.fit import Share, fit_baselines


def main(job: Job) -> None:
    loading.laws(job)
    graduations = fit_baselines(
        loading.experience(job),
        loading.standard(job),
        BaselineSettings.of(job.settings),
        Share(job.settings["share"], job.settings["shares"]),
    )
    write_json(job.output("fits"), store.graduations_to_json(graduations))
