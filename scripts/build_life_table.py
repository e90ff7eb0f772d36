from frailgrad.files import write_json
from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import LifeTableSettings
from frailgrad.study import store
from frailgrad.study.life_table import build_life_tables


def main(job: Job) -> None:
    loading.laws(job)
    life_tables = build_life_tables(loading.audited_study(job), LifeTableSettings.of(job.settings))
    write_json(job.output("lives"), store.lives_to_json(life_tables.lives))
    job.save(store.life_table_files(life_tables))
