"""Each sentence of the report and of the verdict is there when it is true, and only then."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from frailgrad.settings.study import Study

BOTH = {"frailties": ["none", "gamma"]}


@pytest.fixture(scope="module")
def bent(deaths):
    """Deaths that no law follows, and Gompertz alone least."""
    data = deaths()
    bend = np.exp(-0.0008 * (data["age"] - 50) ** 2 + 0.2 * np.sin(data["age"] / 3))
    return data.assign(deaths=10 * data["deaths"] * bend, central_exposure=10_000)


def verdict_on(results, model):
    [verdict] = [v for v in results.record("verdict")["verdicts"] if v["model"] == model]
    return " ".join([verdict["headline"], *verdict["findings"], *verdict["advice"]])


@pytest.mark.parametrize("name", ["gompertz", "gompertz_none"])
def test_a_model_chosen_by_name_is_the_users_choice_and_has_its_rank(study, page, bent, name):
    results = study(bent, select=name, **BOTH)
    aic = results.table("fits").set_index("model")["aic"]
    assert aic["gompertz"] == aic.max()
    gap = f"{aic.max() - aic.min():.2f} above {aic.idxmin()}."
    choice = f"You chose gompertz with the `select` setting. It ranks 3 of 3 by AIC, {gap}"
    assert results.record("verdict")["verdicts"][0]["findings"][0] == choice
    assert "Gompertz (your choice). Rejected" in results.summary()
    assert "the best" not in page(results)


def test_a_model_chosen_by_a_rule_is_the_best_of_those_it_compared(study, page, bent, true_table):
    results = study(bent, true_table, select="bic", **BOTH)
    law, table = verdict_on(results, "gompertz_gamma"), verdict_on(results, "table")
    assert "best of the 2 models" in law
    assert "(`baselines: all`), Whittaker-Henderson (`select: whittaker_henderson`), or a" in law
    assert "Try the graduation fitted to these data, or a narrower range" in table
    assert "best" not in table and "lowest BIC" not in law
    assert "BIC above least" in page(results)
    assert "your choice" not in page(results) and "You chose" not in page(results)


def test_the_advice_offers_nothing_that_was_tried_or_is_off(study, bent):
    results = study(bent, baselines="all", select="gompertz", whittaker_henderson=False)
    assert "Try a narrower range of ages." in verdict_on(results, "gompertz")


def test_a_partner_is_said_to_matter_where_the_lives_depend_on_each_other(study, lives):
    few = lives[:600].assign(couple_id=np.arange(600) // 2)
    results = study(few, frailties="gamma", frailty_variance=0.3, two_stage=False)
    for note in results.record("valuation"):
        assert "The partner may be dead" in note["description"]


SENTENCES = {
    "Whittaker-Henderson follows no law": {"cells", "bands", "schemes", "families"},
    "Premiums are net": {"cells"},
    "Deferred annuities and pensions start": {"cells"},
    "paid 12 times a year (woolhouse)": {"cells"},
    "Reserves are in reserves.csv": {"cells"},
    "Neighbouring ages are grouped": {"cells", "schemes", "families", "couples"},
    "A band's rate is the mean": {"bands"},
    "in which the frail die first": {"cells"},
    "Each life is conditioned on its own survival": {"schemes"},
    "A cluster is conditioned on all its members": {"families"},
    "A couple is conditioned on both partners": {"couples"},
    "The two-stage fits": {"couples"},
    "The partner may be dead": set(),
    "rates every cluster at 1": {"schemes"},
    "It treats all the clusters alike": {"schemes"},
    "of whose cluster nothing else is known": {"families"},
    "0 of the 200 clusters are shown": {"families"},
    "Its interval ignores the clusters": {"schemes", "families"},
    "Valued life": set(),
}


@pytest.mark.parametrize("kind", ["cells", "bands", "schemes", "families", "couples"])
def test_the_report_describes_the_study_that_was_run(study, page, deaths, lives, kind, saved):
    few = lives[:600]
    products = ["pension", "term_premium", "term_assurance"]
    data, settings = {
        "cells": (deaths(), {"products": products, "payment_method": "woolhouse", **BOTH}),
        "bands": (deaths(range(50, 100, 5)).assign(width=5), {"least_expected_deaths": 0}),
        "schemes": (few, {"cluster": "region"}),
        "families": (
            few.assign(family=[f"Family {row // 3}" for row in few.index]),
            {"cluster": "family", "cluster_conditioning": "cluster", "frailties": "gamma"}
            | {"frailty_variance": 0.2},
        ),
        "couples": (few.assign(couple_id=few.index // 2), {}),
    }[kind]
    results = study(data, **settings)
    text = page(results)
    assert {words for words in SENTENCES if words in text} == {
        words for words, kinds in SENTENCES.items() if kind in kinds
    }
    if kind == "families":
        assert len(results.table("cluster_frailty")) == 200
        assert "Family 1" not in text
        assert (
            openpyxl.load_workbook(saved(results) / "results.xlsx")["cluster_frailty"].max_row == 1
        )


@pytest.mark.parametrize("likelihood", ["lives", "poisson", "binomial"])
def test_only_a_fit_at_mid_year_is_warned_of_a_steep_first_year(study, likelihood):
    death = (np.random.default_rng(6).exponential(size=3000) / 0.2) ** 2
    data = pd.DataFrame({"entry_age": 0, "exit_age": death.clip(1e-6, 30), "died": death < 30})
    results = study(data, baselines="weibull", likelihood=likelihood)
    warned = "where central exposure is tested" in results.summary()
    assert warned == (likelihood == "poisson")
    if likelihood == "lives":
        assert results.record("verdict")["verdicts"][0]["outcome"] == "accepted"


def test_a_conditioning_needs_clusters():
    with pytest.raises(ValueError, match="needs a `cluster` column"):
        Study(files=["lives.csv"], cluster_conditioning="cluster")
