from frailgrad.experience import Experience
from frailgrad.files import write_json
from frailgrad.pipeline.job import Job
from frailgrad.settings.fitting import JointLives
from frailgrad.study.graduating import Graduator
from frailgrad.study.graduation import load_graduations, save_graduations
from frailgrad.study.laws import load_laws
from frailgrad.study.standard import Standard


def main(job: Job) -> None:
    load_laws(job.sources.values())
    experience = Experience.load(job.input("experience").parent)
    graduator = Graduator.of(
        experience, Standard.load(job.inputs, job.settings), job.settings, job.say
    )
    baselines, joint = load_graduations(job.input("baselines")), JointLives.among(job.settings)
    graduations = graduator.frailties(baselines, joint)
    write_json(job.output("fits"), save_graduations(graduations))
