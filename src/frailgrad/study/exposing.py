"""The result files of the experience stage."""

from frailgrad.experience.result import Experience
from frailgrad.files import Content

FACTS = ("shape", "by", "member", "age_basis", "basis", "summary")


def exposure_results(experience: Experience) -> dict[str, Content]:
    results: dict[str, Content] = {
        "exposure.csv": experience.exposure,
        "experience.json": {name: getattr(experience, name) for name in FACTS},
    }
    if experience.exposure_by_year is not None and "year" not in experience.by:
        results["exposure_by_year.csv"] = experience.exposure_by_year
    return results
