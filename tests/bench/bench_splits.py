"""How often each method finds a minimum, and how often it claims one that it has not found."""
import statistics
from collections import defaultdict

from harness import QUICK, heading, run, table, target
from tests.suite.splits import PROBLEMS, SPLITS
from tests.suite.studies import error

ENDINGS = BEST, OTHER, ADMITTED, FALSE = (
    "best minimum", "another minimum", "not converged", "converged elsewhere")


def judge(problem, result):
    if result["status"] != "converged":
        return ADMITTED
    minimum = problem.nearest_minimum(result["objective"])
    if error(result["objective"], minimum) > 1e-3:
        return FALSE
    return BEST if minimum == problem.minima[0] else OTHER


def survey(method):
    endings = defaultdict(dict)
    for name, problem in list(PROBLEMS.items())[:5 if QUICK else None]:
        for way, split in SPLITS.items():
            result = run(split(problem), "--method", method)
            endings[judge(problem, result)][f"{name} by {way}"] = result
    return endings


if __name__ == "__main__":
    heading("Small problems, each split in three ways")
    surveys = {method: survey(method) for method in ("sensitivity", "adaptive")}
    table(["method", *ENDINGS, "median rounds", "median analyses"],
          [[method, *(len(endings[ending]) for ending in ENDINGS),
            *(f"{statistics.median(result[key] for result in endings[BEST].values()):.0f}"
              for key in ("rounds", "analyses"))] for method, endings in surveys.items()])
    for method, endings in surveys.items():
        misses = [f"{name} ({result['status']})"
                  for name, result in (endings[FALSE] | endings[ADMITTED]).items()]
        target(not misses, f"{method} finds a minimum of every study"
                           + (f" but {', '.join(misses)}" if misses else ""))
