from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import ExportSettings
from frailgrad.study import store
from frailgrad.study.export import export_tables


def main(job: Job) -> None:
    loading.laws(job)
    study, lives = loading.audited_study(job), loading.tabulated_lives(job)
    exports = export_tables(study, lives, ExportSettings.of(job.settings))
    job.save(store.export_files(exports))
