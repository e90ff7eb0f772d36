from frailgrad.errors import InputError
from frailgrad.pipeline import loading
from frailgrad.pipeline.job import Job
from frailgrad.settings.stages import PortfolioSettings
from frailgrad.study import store
from frailgrad.study.portfolio import value_portfolio


def main(job: Job) -> None:
    name = job.settings["portfolio"]["file"]
    job.say(f"valuing the policies in {name}")
    loading.laws(job)
    study, lives = loading.audited_study(job), loading.tabulated_lives(job)
    valued = value_portfolio(study, lives, job.sources[name], PortfolioSettings.of(job.settings))
    job.save(store.portfolio_files(valued))
    if valued.problem and len(valued.tables["portfolio_rejected"]):
        raise InputError(f"{valued.problem} All are in portfolio_rejected.csv.")
    if valued.problem:
        raise InputError(valued.problem)
