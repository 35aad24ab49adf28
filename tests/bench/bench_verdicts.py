"""Whether a verdict can be trusted however a study is written, and on problems that are new."""
from harness import QUICK, heading, table, target
from tests.problems.judge import FALSE, RIGHT
from tests.problems.survey import HEADER, by_kind, summary
from tests.problems.trials import CONFIRMING_ROUNDS, Sample, Settings, survey

# The paper's method seldom shows optimality, so it need only never be wrong.
SOLVED = {"sensitivity": 0.97, "private teams": 0.97, "adaptive": 0.85, "atc": None}
REWRITINGS = {"sensitivity": 2100, "private teams": 2100, "adaptive": 2100, "atc": 105}
RESTARTED = 3  # one in so many
SEED = 1000  # not the survey's default, which a contributor will have tuned on


def settings(method, restarts=False):
    is_private = method == "private teams"
    return Settings("auto" if is_private else method, is_private, restarts)


def which(trials):
    """For survey.py's --numbers."""
    return f" (numbers {','.join(str(each.number) for each in trials[:20])})" if trials else ""


def check(method, label, trials, point_to):
    false = [trial for trial in trials if trial.grade == FALSE]
    target(not false, f"{method} gives {len(false)} false verdicts on {len(trials):,} {label} "
           f"(none){point_to(false)}")
    if least := SOLVED[method]:
        share = sum(trial.grade == RIGHT for trial in trials) / len(trials)
        target(share >= least, f"{method} solves {share:.1%} of the {label} (at least {least:.0%})")
    restarts = [trial.restart for trial in trials if trial.restart]
    if not restarts:
        return
    doubts = [restart for restart in restarts if not restart.is_confirmation]
    target(not doubts, f"{method}, started again from its design, confirms "
           f"{len(restarts) - len(doubts):,} of {len(restarts):,} converged {label} within "
           f"{CONFIRMING_ROUNDS} rounds (all){point_to(doubts)}")


def rewritings(method):
    heading(f"Rewritten studies, seed {SEED}: {method}")
    numbers = range(30 if QUICK else REWRITINGS[method])
    restarted = len(numbers) // RESTARTED
    trials = [*survey(Sample(seed=SEED), numbers[:restarted], settings(method, restarts=True)),
              *survey(Sample(seed=SEED), numbers[restarted:], settings(method))]
    table(HEADER, by_kind(trials))
    check(method, "rewritings", trials, which)


def held_out():
    heading("Held-out problems, each split in three ways")
    sample = Sample(kinds=(), is_held_out=True)
    numbers = range(0, len(sample.studies()), 20 if QUICK else 1)
    surveys = {method: list(survey(sample, numbers, settings(method)))
               for method in SOLVED}
    table(["method", *HEADER[1:]], [summary(*pair) for pair in surveys.items()])
    for method, trials in surveys.items():
        check(method, "held-out studies", trials, lambda _: "")


if __name__ == "__main__":
    held_out()
    for name in SOLVED:
        rewritings(name)
