"""The tests of a graduation as readers name them."""

FAULTS = {
    "the deviations are larger than chance explains": ("chi_square", "deviance"),
    "the deviations are not spread as chance would spread them": ("standardised_deviations",),
    "the deviations lean to one side": ("signs", "cumulative_deviations"),
    "the rates stay too high or too low over stretches of age": (
        "runs",
        "grouping_of_signs",
        "serial_correlation",
        "kolmogorov_smirnov",
    ),
    "the rates do not progress smoothly": ("smoothness",),
}
"""What a failure of each test by age means."""

_TESTS = {"chi_square": "chi-square", "kolmogorov_smirnov": "Kolmogorov-Smirnov"}
_ON_AN_AXIS = {
    "_trend_by_age": "trend by {} and age",
    "_trend": "trend by {}",
    "_level": "level by {}",
}


def test_words(name: str) -> str:
    """A test's name in words. That of a column of the user's is kept as it is."""
    for ending, words in _ON_AN_AXIS.items():
        if name.endswith(ending):
            return words.format(name.removesuffix(ending))
    return _TESTS.get(name, name.replace("_", " "))
