from frailgrad.pipeline.binding import bind

RUN = bind(config, main_process=workflow.is_main_process)
STUDY = RUN.studies
PAPERS = RUN.papers
ENVIRONMENT = "../../envs/environment.yaml"


wildcard_constraints:
    study=STUDY.pattern,
    part="[^/]+",


onsuccess:
    RUN.conclude()
