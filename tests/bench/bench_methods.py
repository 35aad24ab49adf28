"""The three methods and an all-in-one SLSQP on the jet, from near and from anywhere."""
from typing import NamedTuple

import numpy as np

from harness import heading, table, target
from jet_runs import FORMULATIONS, STARTS, over, run_jet, run_whole


class Goal(NamedTuple):
    share: float  # of the runs that must converge within the error and the violation
    error: float
    violation: float
    rounds: int
    analyses: int


GOALS = {"sensitivity": Goal(1, 5e-4, 1e-4, 30, 1600),
         "adaptive": Goal(0.99, 1e-3, 1e-3, 200, 50000)}


def row(label, outcomes):
    ended = [each for each in outcomes if each.status in ("converged", "consistent")]
    return [label,
            sum(each.status == "converged" for each in outcomes),
            sum(each.status == "consistent" for each in outcomes),
            sum(each.error <= 1e-3 and each.violation < 1e-3 for each in outcomes),
            f"{over(ended, 'error', np.median):.4%}", f"{over(ended, 'error', max):.4%}",
            f"{over(ended, 'violation', max):.0e}", f"{over(outcomes, 'rounds'):.1f}",
            f"{over(outcomes, 'analyses'):,.0f}", f"{over(outcomes, 'critical_analyses'):,.0f}",
            f"{over(outcomes, 'seconds'):.3f}"]


def compare(spread, formulations):
    cells = {(method, name): run_jet(name, "--method", method, spread=spread)
             for method in (*GOALS, "atc") for name in formulations}
    table(["method", "converged", "consistent", "at the optimum", "median error", "worst error",
           "worst violation", "rounds", "analyses", "critical path", "seconds"],
          [*(row(", ".join(key), outcomes) for key, outcomes in cells.items()),
           row("all-in-one SLSQP", run_whole(spread))])
    return cells


def check(method, name, outcomes):
    goal = GOALS[method]
    good = sum(each.status == "converged" and each.error <= goal.error
               and each.violation < goal.violation for each in outcomes)
    rounds, analyses = over(outcomes, "rounds"), over(outcomes, "analyses")
    target(good >= goal.share * STARTS and rounds <= goal.rounds and analyses <= goal.analyses,
           f"{method}, {name}: {good} of {STARTS} runs within {goal.error:.2%} and a violation of "
           f"{goal.violation:g} (at least {goal.share:.0%}), {rounds:.1f} rounds (at most "
           f"{goal.rounds}), {analyses:,.0f} analyses (at most {goal.analyses:,})")


if __name__ == "__main__":
    heading(f"The methods on the jet, {STARTS} starts within ±10%")
    for (method, name), outcomes in compare(0.1, FORMULATIONS).items():
        if method in GOALS:
            check(method, name, outcomes)
    heading(f"The methods on the jet, {STARTS} starts from the whole box")
    compare("box", "b")
