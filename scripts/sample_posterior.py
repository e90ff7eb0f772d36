from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import PosteriorSettings
from frailgrad.study import store
from frailgrad.study.posterior import sample_groups


def main(job: Job) -> None:
    loading.laws(job)
    tables = sample_groups(
        loading.experience(job),
        loading.selected_graduations(job),
        PosteriorSettings.of(job.settings),
    )
    job.save(store.table_files(tables))
