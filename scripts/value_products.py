from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import ValueSettings
from frailgrad.study import store
from frailgrad.study.value import value_products


def main(job: Job) -> None:
    job.say("valuing")
    loading.laws(job)
    study, lives = loading.audited_study(job), loading.tabulated_lives(job)
    values = value_products(study, lives, ValueSettings.of(job.settings), loading.ranking(job))
    job.save(store.value_files(values))
