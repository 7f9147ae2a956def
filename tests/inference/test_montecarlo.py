from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calibration as cal
from calibration import datasets
from calibration.inference.montecarlo import robust_study, simulate

Y = np.array([1.0, 2, 4, 8, 16, 50])
EXPANSION = {"HT": lambda s: s.d}


def every_sample():
    subsets = combinations(range(6), 3)
    return lambda rng: (next(subsets), 2.0)


def test_all_samples_give_the_exact_moments():
    estimators = EXPANSION | {"half": lambda s: s.d / 2, "total": lambda s: 2 * Y[s.units].sum()}
    study = simulate(Y, every_sample(), estimators, repetitions=20, weight_bounds=(2, 3))
    variance = 36 * 0.5 * Y.var(ddof=1) / 3
    shrunk = variance / 4 + 40.5**2
    expected = [
        [variance, variance, 100 * variance**0.5 / 81, 0, 2, 2, 100, 100],
        [variance / 4, shrunk, 100 * shrunk**0.5 / 81, -50, 1, 1, 0, 100],
        [variance, variance, 100 * variance**0.5 / 81, 0, np.nan, np.nan, np.nan, 100],
    ]
    assert_allclose(study.summary(), expected, atol=1e-9)


def test_standard_errors_match_the_spread_between_studies():
    y = np.random.default_rng(0).gamma(2, size=50)

    def batched(s):
        return {"scaled": s.d * y[s.units[:, :1]] ** 0.1}

    studies = [
        simulate(y, 10, batched=batched, repetitions=150, weight_bounds=(0, 5.3), rng=seed)
        for seed in range(100)
    ]
    columns = ["var", "mse", "cv", "br", "carv"]
    spread = pd.concat([study.summary() for study in studies])[columns].std()
    stated = pd.concat([study.standard_errors() for study in studies])[columns].mean()
    # A standard deviation of 100 values is itself uncertain by 7%.
    assert_allclose(stated, spread, rtol=0.25)


def test_failures_are_counted_and_explained():
    def fussy(s):
        return cal.solve(np.ones(3), [6], s.d, weight_bounds=(0, 1 if 5 in s.units else 9)).weights

    study = simulate(Y, every_sample(), EXPANSION | {"fussy": fussy}, repetitions=20)
    assert study.summary()["conv"].tolist() == [100, 50]
    assert study.errors["fussy"].startswith("InfeasibleError")
    assert study.summary().loc["HT", "br"] == pytest.approx(100 * (6 * 31 / 5 / 81 - 1))
    assert study.summary(common=False).loc["HT", "br"] == pytest.approx(0)


def test_an_estimator_that_always_fails_is_not_hidden():
    with pytest.warns(cal.CalibrationWarning, match="every sample"):
        study = simulate(Y, 3, EXPANSION | {"never": lambda s: np.nan}, repetitions=5)
    with pytest.raises(cal.InputError, match="never"):
        study.summary()
    assert study.summary(common=False)["conv"].tolist() == [100, 0]


def test_a_bug_in_an_estimator_is_not_a_failure():
    with pytest.raises(ZeroDivisionError):
        simulate(Y, 3, {"bug": lambda s: 1 / 0})


def test_plain_batched_and_added_estimators_agree_under_non_response():
    chances = np.linspace(0.2, 1, 6)

    def batched(s):
        return {"batched": s.d * s.responded / chances[s.units]}

    plain = {"plain": lambda s: s.d[s.responded] / chances[s.respondents]}
    study = simulate(Y, 3, plain, batched=batched, response=chances, rng=1)
    study = study.extend({"added": batched(study.stack)["batched"]})
    summary = study.summary()
    assert_allclose(summary.iloc[1:], summary.iloc[[0, 0]])
    assert abs(summary.loc["plain", "br"]) < 4 * study.standard_errors().loc["plain", "br"]
    assert study.stack.responded.mean() == pytest.approx(0.6, abs=0.03)
    assert (study.stack.units == simulate(Y, 3, EXPANSION, rng=1).stack.units).all()


def test_a_design_of_random_size():
    def bernoulli(rng):
        return np.flatnonzero(rng.random(6) < 0.25), 4

    study = simulate(Y, bernoulli, EXPANSION, rng=2)
    error = study.standard_errors().loc["HT", "mse"]
    assert study.summary().loc["HT", "mse"] == pytest.approx(3 * Y @ Y, abs=4 * error)
    with pytest.raises(cal.InputError, match="differ in size"):
        simulate(Y, bernoulli, batched=lambda s: {"HT": s.d}, rng=2)


def test_the_progress_bar_shows_only_when_wanted(capsys):
    simulate(Y, 3, EXPANSION, repetitions=7)
    assert capsys.readouterr().err == ""
    simulate(Y, 3, EXPANSION, repetitions=7, progress=True)
    assert "7/7" in capsys.readouterr().err


def test_the_robust_study_reproduces_a_published_case():
    towns = datasets.mu284()
    x, y = towns["S82"], towns["P85"]
    X = np.column_stack([np.ones(284), x])
    study = robust_study(X, y, 30, c=x, weight_bounds=(0.2, 16), repetitions=1000, rng=0)
    printed = datasets.duchesne_tables().query("population == 'MU284' and n == 30")
    units = pd.Series({"var": 1e6, "mse": 1e6, "cv": 1, "br": 1})
    printed = printed.set_index("estimator")[units.index] * units
    # The paper's 2,000 samples add half as much variance again.
    combined = study.standard_errors()[units.index] * np.sqrt(1.5)
    assert list(study.summary().index) == list(printed.index)
    assert ((study.summary()[units.index] - printed).abs() < 3 * combined).all(axis=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design": 7}, "design"),
        ({"design": lambda rng: ([0, 6], 1)}, "positions"),
        ({"design": lambda rng: np.arange(3)}, "pair"),
        ({"estimators": {}}, "nothing to simulate"),
        ({"estimators": [len]}, "estimators"),
        ({"estimators": {"short": lambda s: s.d[:2]}}, "short"),
        ({"estimators": {"forgetful": lambda s: None}}, "forgetful"),
        ({"batched": lambda s: s.d}, "mapping"),
        ({"batched": lambda s: {"HT": s.d}}, "both have"),
        ({"batched": lambda s: {"all": s.d}, "response": 0.1}, "non-respondents"),
        ({"response": 80}, "probabilities"),
        ({"repetitions": 1}, "repetitions"),
        ({"rng": "seed"}, "rng"),
        ({"batched": EXPANSION}, "one function"),
        ({"batched": lambda s: {}}, "mapping"),
        ({"weight_bounds": (np.zeros(6), 1)}, "two numbers"),
    ],
)
def test_bad_input(changes, message):
    arguments = {"y": Y, "design": 3, "estimators": EXPANSION, "repetitions": 9, "rng": 0}
    with pytest.raises(cal.InputError, match=message):
        simulate(**arguments | changes)


@pytest.mark.parametrize("n", [2, 7, 3.5])
def test_the_robust_study_needs_a_size_that_it_can_fit(n):
    with pytest.raises(cal.InputError, match="from 3 to 6"):
        robust_study(np.ones((6, 1)), Y, n)


def test_added_results_need_names():
    with pytest.raises(cal.InputError, match="names"):
        simulate(Y, 3, EXPANSION, repetitions=2).extend([1, 2])
