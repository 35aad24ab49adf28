"""No false verdict, however a study is written. `make bench ONLY=verdicts` is the long form."""
from functools import cache

import pytest

from tests.problems.judge import FALSE, RIGHT
from tests.problems.known import named
from tests.problems.rewriting import Rewriting
from tests.problems.studies import CASES, error
from tests.problems.trials import Sample, Settings, attempt, survey

WAYS = {"default": Settings(), "private": Settings(is_private=True),
        "adaptive": Settings("adaptive")}
COUNTS = {"sensitivity": 60, "adaptive": 60, "atc": 30}


@cache
def rewritings(method):
    settings = Settings(method, is_private=method == "adaptive", restarts=True)
    return list(survey(Sample(seed=2), range(COUNTS[method]), settings))


def listed(trials):
    return "\n".join(f"number {trial.number}: {trial}" for trial in trials)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
@pytest.mark.parametrize("way", WAYS)
def test_an_ordinary_study_gets_its_listed_answer(way, path):
    trial = attempt(Rewriting(named(path.stem)), WAYS[way])
    assert trial.grade == RIGHT, str(trial)
    if CASES[path] is not None:
        assert error(trial.result["objective"], CASES[path]) <= 1e-3


@pytest.mark.parametrize("method", COUNTS)
def test_no_rewriting_gets_a_false_verdict(method):
    false = [trial for trial in rewritings(method) if trial.grade == FALSE]
    assert not false, listed(false)


# The benchmark's shares of 97% and 85%, less what chance takes from so small a sample.
@pytest.mark.parametrize("method, least", [("sensitivity", 56), ("adaptive", 48)])
def test_most_rewritings_are_solved(method, least):
    misses = [trial for trial in rewritings(method) if trial.grade != RIGHT]
    assert COUNTS[method] - len(misses) >= least, listed(misses)


@pytest.mark.parametrize("method", COUNTS)
def test_starting_again_from_a_converged_design_confirms_it(method):
    restarts = [trial.restart for trial in rewritings(method) if trial.restart]
    doubts = [restart for restart in restarts if not restart.is_confirmation]
    assert restarts and not doubts, listed(doubts)


@pytest.mark.parametrize("name", ["no-limit-is-1e20", "cantilever", "geometric", "hs73-by-output"])
def test_private_teams_confirm_a_converged_design_too(name):
    restart = attempt(Rewriting(named(name)), Settings(is_private=True, restarts=True)).restart
    assert restart.is_confirmation, str(restart)
