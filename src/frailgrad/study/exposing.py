"""The result files of the experience stage."""

from frailgrad.experience.result import FACTS, Experience
from frailgrad.files import Content
from frailgrad.study.origin import with_origin


def exposure_results(experience: Experience) -> dict[str, Content]:
    origin = experience.summary["origin"]
    results: dict[str, Content] = {
        "exposure.csv": with_origin(experience.exposure, origin),
        "experience.json": {name: getattr(experience, name) for name in FACTS},
    }
    if experience.exposure_by_year is not None and "year" not in experience.by:
        results["exposure_by_year.csv"] = with_origin(experience.exposure_by_year, origin)
    return results
