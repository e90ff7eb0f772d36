from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import ExposureSettings
from frailgrad.study import store
from frailgrad.study.expose import sum_exposure


def main(job: Job) -> None:
    experience = loading.experience(job)
    tables = sum_exposure(experience, ExposureSettings.of(job.settings))
    job.save(store.exposure_files(experience, tables))
