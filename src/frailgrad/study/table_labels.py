"""What a file of one life's rates says of itself: whose they are, and of when."""

from __future__ import annotations

from frailgrad.groups import file_suffix, labelled
from frailgrad.study.records import REJECTED
from frailgrad.study.valued_life import ValuedLife


def suffix_of(life: ValuedLife, number: int) -> str:
    """The part of a file's name that tells the study's lives apart."""
    return file_suffix(words_for(life), number)


def words_for(life: ValuedLife) -> dict[str, str]:
    """Its group, and its levels if the group has several valued lives."""
    if life.profile.several:
        return {**life.group, "": " ".join(life.profile.levels.values())}
    return life.group


def title_of(life: ValuedLife) -> str:
    name = life.fit.name
    if life.verdict == REJECTED:
        name += " (REJECTED by its audit)"
    if (sex := life.sex_of_rates) and sex not in life.group.values():
        name += f", {sex}"
    if life.profile.several:
        name += f", {life.profile}"
    return labelled(life.group, name)


def comment_on(life: ValuedLife, origin: str | None) -> str:
    basis, (first, last) = life.basis, life.data_ages
    sentences = [life.description]
    if life.fit.method.states_a_table:
        sentences.append(f"The rates are {life.rates_in_words}.")
    sentences.append(f"The data cover ages {first} to {last}.")
    if origin:
        sentences.append(f"They are {origin}, not observed.")
    return " ".join([*sentences, next(basis.projection.sentences()), *basis.on_closure()])


def base_year_of(life: ValuedLife) -> float | None:
    """The start of the twelve months to which the life table applies, if that is known."""
    date = life.basis.projection.applies_to
    return date - 0.5 if date else None
