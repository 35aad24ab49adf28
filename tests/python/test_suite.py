"""The methods on every study with a known answer, judged by a second implementation."""
import os

import pytest

from tests.suite.generate import SHAPES, generate, write_apart
from tests.suite.studies import (CONFLICTS, EXAMPLES, OPTIMA, error, generated, load, rescaled,
                                 run)
from tests.suite.whole import Whole

STUDIES = {path.stem: (load(path), optimum) for path, optimum in OPTIMA.items()} | generated()
IS_LONG = bool(os.environ.get("ENTENTE_LONG"))
METHODS = ["sensitivity", "adaptive"]
SECONDS = 300


def assert_optimal(study, result, optimum, unit=1):
    """The design itself must be that good, whatever the result says of it."""
    whole = Whole(study)
    point = whole.point(result)
    assert error(result["objective"] / unit, optimum) <= 1e-3
    assert error(whole.objective(point) / unit, optimum) <= 1e-3
    assert whole.violation(point) <= 1e-3


def assert_solves(study, method, optimum, unit=1):
    result = run(study, "--method", method, seconds=SECONDS)
    assert result["status"] == "converged", result["message"]
    assert_optimal(study, result, optimum, unit)
    return result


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
            changed, unit = rescaled(study, what, factor)
            result = assert_solves(changed, method, optimum, unit)
            assert result["analyses"] <= 2 * plain["analyses"] + 50, (what, factor)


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
    else:
        assert result["status"] in ("consistent", "limit"), result["message"]
