from frailgrad.files import write_json
from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import ImprovementSettings, RankingSettings
from frailgrad.study import store
from frailgrad.study.ranking import rank_tables, read_candidates


def main(job: Job) -> None:
    job.say("comparing the candidate tables")
    settings = RankingSettings.of(job.settings)
    ranking = rank_tables(
        loading.experience(job),
        read_candidates(job.sources, settings),
        loading.scale(job),
        ImprovementSettings.of(job.settings),
        settings,
    )
    write_json(job.output("ranking"), store.ranking_to_json(ranking))
    job.save(store.ranking_files(ranking))
