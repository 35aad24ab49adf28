"""The methods on every study with a known answer, judged by a second implementation."""
import os
from itertools import product

import pytest

from tests.problems.generate import SHAPES, generate, write_apart
from tests.problems.judge import FALSE, RIGHT
from tests.problems.known import Known
from tests.problems.rewriting import in_other_units
from tests.problems.splits import PROBLEMS, SPLITS
from tests.problems.studies import CONFLICTS, EXAMPLES, OPTIMA, error, generated, load, run
from tests.problems.trials import Sample, Settings, attempt, survey
from tests.problems.whole import Whole

STUDIES = {path.stem: (load(path), optimum) for path, optimum in OPTIMA.items()} | generated()
IS_LONG = bool(os.environ.get("ENTENTE_LONG"))
METHODS = ["sensitivity", "adaptive"]
AGREED = ("converged", "consistent")
SECONDS = 300


def assert_optimal(study, result, optimum):
    """The design itself must be that good, whatever the result says of it."""
    whole = Whole(study)
    point = whole.point(result)
    assert error(result["objective"], optimum) <= 1e-3
    assert error(whole.objective(point), optimum) <= 1e-3
    assert whole.violation(point) <= 1e-3


def assert_solves(study, method, optimum):
    result = run(study, "--method", method, seconds=SECONDS)
    assert result["status"] == "converged", result["message"]
    assert_optimal(study, result, optimum)
    return result


def assert_finds_a_minimum(problem, method):
    for way, split in SPLITS.items():
        result = run(split(problem), "--method", method, seconds=SECONDS)
        assert result["status"] == "converged", (way, result["message"])
        assert_optimal(split(problem), result, problem.nearest_minimum(result["objective"]))


def assert_scipy_finds(study, optimum):
    whole = Whole(study)
    point = whole.solve()
    assert error(whole.objective(point), optimum) <= 1e-6
    assert whole.violation(point) <= 1e-6


@pytest.mark.parametrize("name", STUDIES if IS_LONG else ["sellar", "hs37", "propane"])
def test_scipy_confirms_the_optimum(name):
    assert_scipy_finds(*STUDIES[name])


@pytest.mark.parametrize("shape", SHAPES)
def test_scipy_confirms_the_generator(shape):
    assert_scipy_finds(*generate(shape, 3, seed=7, size=2, badly_scaled=True, budget=True))


def test_a_generated_study_runs_from_separate_files(tmp_path):
    study, optimum = generate("mesh", 4)
    assert generate("mesh", 4) == (study, optimum)
    assert_optimal(study, run(write_apart(study, tmp_path), seconds=SECONDS), optimum)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("method", METHODS)
def test_method_solves(method, name):
    study, optimum = STUDIES[name]
    assert_solves(study, method, optimum)


@pytest.mark.parametrize("name", STUDIES if IS_LONG else ["sellar", "tug-of-war", "dispatch"])
@pytest.mark.parametrize("method", METHODS)
def test_other_units_change_neither_the_answer_nor_much_the_cost(method, name):
    study, optimum = STUDIES[name]
    plain = assert_solves(study, method, optimum)
    for what in "objective", "variable":
        for factor in [1e6, 1e-6] if IS_LONG else [1e6]:
            rewriting = in_other_units(Known(name, study, optimum), what, factor)
            trial = attempt(rewriting, Settings(method, seconds=SECONDS))
            assert trial.grade == RIGHT, (what, factor, str(trial))
            assert error(trial.result["objective"] / rewriting.factor, optimum) <= 1e-3
            assert trial.result["analyses"] <= 2 * plain["analyses"] + 50, (what, factor)


@pytest.mark.parametrize("name", PROBLEMS)
def test_sensitivity_finds_a_minimum_however_a_problem_is_split(name):
    assert_finds_a_minimum(PROBLEMS[name], "sensitivity")


@pytest.mark.parametrize("name", ["hs12", "hs61",  # scales that are only guessed
                                  "hs34", "hs66",  # a variable without curvature
                                  "hs26", "hs46",  # a flat optimum of zero
                                  "plot", "saddle", "well", "twins", "hs33"])  # symmetric starts
def test_adaptive_solves_what_gives_it_little_to_go_by(name):
    assert_finds_a_minimum(PROBLEMS[name], "adaptive")


def test_adaptive_solves_nearly_all_split_problems():
    """The quick form splits each problem in one way, and the ways take turns."""
    sample = Sample(kinds=(), names=tuple(PROBLEMS))
    numbers = [number for number in range(len(sample.studies()))
               if IS_LONG or number % len(SPLITS) == number // len(SPLITS) % len(SPLITS)]
    trials = list(survey(sample, numbers, Settings("adaptive", seconds=SECONDS)))
    misses = [str(trial) for trial in trials if trial.grade != RIGHT]
    assert len(misses) <= 0.05 * len(trials), misses
    assert not [str(trial) for trial in trials if trial.grade == FALSE]


def test_the_papers_method_leaves_a_saddle_or_does_not_call_it_an_optimum():
    near = set()
    for name in "plot", "parcel", "saddle", "well":
        for split in SPLITS.values():
            result = run(split(PROBLEMS[name]), "--method", "atc", seconds=SECONDS)
            if result["status"] == "converged":
                assert_optimal(split(PROBLEMS[name]), result, PROBLEMS[name].minima[0])
            if result["status"] in AGREED and error(result["objective"],
                                                    PROBLEMS[name].minima[0]) <= 1e-2:
                near.add(name)
    # The teams of plot have unbounded problems of their own under this method's first weights.
    assert near >= {"parcel", "saddle", "well"}


@pytest.mark.parametrize("name", ["hs5", "hs14", "hs42", "hs52", "hs73"])
@pytest.mark.parametrize("method", METHODS)
def test_a_start_far_below_a_variables_size_does_not_hold_it_there(method, name):
    for variable, start in ("x1", 1e-4), ("x2", 1e-7):
        problem = PROBLEMS[name].starting(variable, start)
        for split in SPLITS.values():
            assert_solves(split(problem), method, problem.minima[0])


@pytest.mark.parametrize("method, least", [("sensitivity", 9), ("adaptive", 6), ("atc", 4)])
def test_values_that_were_once_huge_excuse_no_violation(method, least):
    """From these 18 starts a product or a quotient is all but zero or infinite, so some runs may
    fail. But enough must reach a feasible design for their verdicts to be put to the test."""
    feasible = 0
    for name, start, split in product(["hs93", "hs114"], [1e-3, 1e-4, 1e-5], SPLITS.values()):
        result = run(split(PROBLEMS[name].starting("x1", start)), "--method", method,
                     "--max-rounds", "400", seconds=SECONDS)
        if result["status"] == "converged" or (method == "atc" and result["status"] in AGREED):
            whole = Whole(split(PROBLEMS[name]))
            is_feasible = whole.violation(whole.point(result)) <= 1e-3
            assert is_feasible or result["status"] != "converged", (name, start, split.__name__)
            feasible += is_feasible
    assert feasible >= least


@pytest.mark.parametrize("name", ["hs16", "hs20", "hs38"])
def test_a_square_that_bends_near_a_small_start_does_not_set_the_scale(name):
    problem = PROBLEMS[name].starting("x1", 1e-5)
    assert_solves(SPLITS["function"](problem), "adaptive", problem.minima[0])


@pytest.mark.parametrize("start", [1e-3, 1e-5, 1e-7])
def test_sensitivity_waits_for_gains_that_are_slight_but_growing(start):
    assert_finds_a_minimum(PROBLEMS["hs20"].starting("x1", start), "sensitivity")


@pytest.mark.parametrize("method", METHODS)
def test_a_small_start_does_not_hide_a_slope_from_differences(method, tmp_path):
    (tmp_path / "model.py").write_text("def f(x, t): return {'y': 5 + (x - 3)**2 + (t - 1)**2}")
    for start in 1e-4, 1e-8:
        study = {"disciplines": {
            "a": {"inputs": {"x": {"start": start}, "t": {"start": 1}}, "outputs": {"y": {}},
                  "minimize": "y", "analysis": {"python": f"{tmp_path}/model.py:f"}},
            "b": {"inputs": {"t": {"start": 1}}, "minimize": "(t - 3)^2"}},
            "links": [{"target": "a.t", "response": "b.t"}]}
        result = run(study, "--method", method, seconds=SECONDS)
        assert result["status"] == "converged" and error(result["objective"], 7) <= 1e-3


@pytest.mark.parametrize("path", CONFLICTS, ids=lambda path: path.stem)
@pytest.mark.parametrize("method", [*METHODS, "atc"])
def test_a_conflict_ends_infeasible_and_is_named(method, path):
    result = run(path, "--method", method, seconds=SECONDS)
    assert result["status"] == "infeasible", result.get("message")
    assert any(name in result["message"] for name in CONFLICTS[path].split("|"))


@pytest.mark.parametrize("path", [*OPTIMA, *CONFLICTS] if IS_LONG else
                         [*EXAMPLES, next(iter(CONFLICTS))], ids=lambda path: path.stem)
@pytest.mark.parametrize("inner", ["single", "exact", "inexact"])
@pytest.mark.parametrize("schedule", ["sequential", "parallel"])
def test_the_papers_method_claims_no_false_optimum(schedule, inner, path):
    result = run(path, "--method", "atc", "--schedule", schedule, "--inner", inner, seconds=SECONDS)
    if path in CONFLICTS:
        assert result["status"] in ("infeasible", "limit")
    elif result["status"] == "converged":
        assert_optimal(load(path), result, OPTIMA[path])
    elif path in EXAMPLES:  # the method stops early, but it must get near
        assert result["status"] == "consistent", result["message"]
        assert error(result["objective"], OPTIMA[path]) <= 0.05
    else:
        assert result["status"] in ("consistent", "limit"), result["message"]


@pytest.mark.parametrize("split", ["function", "output"])
def test_steps_along_a_curved_constraint_are_not_refused(split):
    result = run(SPLITS[split](PROBLEMS["keepout"]), seconds=SECONDS)
    assert result["status"] == "converged" and result["rounds"] <= 55
