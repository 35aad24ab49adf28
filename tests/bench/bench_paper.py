"""Tables 2 and 3 of Tosserams et al. 2010, and what one run of the paper's method costs."""
import statistics
import subprocess
import time
from pathlib import Path

from harness import BUILD, QUICK, descendants, heading, memory_mb, run, table, target, timed
from jet_runs import FORMULATIONS, STARTS, over, run_jet, run_whole
from tests.jet.model import FOLDER

# Converged runs of 100, then the least, mean and greatest weight (1000 lb), violation and rounds.
# Our copy of the paper lacks some figures; None stands for those.
PAPER = {
    "whole": (100, 33.6, 34.7, 38.1, 0, 0, 0.001, None, None, None),
    ("sequential", "a"): (98, 34.0, 34.9, 39.2, 0, 0.001, 0.009, 181, 244, 283),
    ("sequential", "b"): (100, 33.9, 35.0, 48.5, 0, 0.002, 0.009, 166, 209, 261),
    ("sequential", "c"): (89, 33.6, 34.3, 38.8, 0, 0.002, 0.006, 145, 202, 242),
    ("sequential", "d"): (94, *[None] * 9),
    ("parallel", "a"): (91, 34.1, 35.0, 38.3, 0, 0.001, 0.008, 206, 343, 538),
    ("parallel", "b"): (93, 34.3, 34.6, 38.0, 0, 0.002, 0.009, 228, 291, 507),
    ("parallel", "c"): (97, 34.1, 35.0, 49.8, 0, 0.001, 0.010, 164, 234, 277),
    ("parallel", "d"): (98, *[None] * 6, 181, 244, 283),  # the paper equates it with sequential a
}
MEAN_ROUNDS = 8  # its place among those figures
ROWS = [(f"{title}, {word}", field, statistic, unit, digits)
        for title, field, unit, digits in [("weight (1000 lb)", "weight", 1000, 2),
                                           ("true violation", "violation", 1, 4),
                                           ("rounds", "rounds", 1, 0)]
        for word, statistic in [("min", min), ("mean", statistics.mean), ("max", max)]]


def accepted(outcomes):
    return [each for each in outcomes if each.violation < 0.02]


def column(outcomes, paper):
    good = accepted(outcomes)
    ours = [f"{len(good)}/{STARTS}"]
    ours += [f"{over(good, field, statistic) / unit:.{digits}f}"
             for _, field, statistic, unit, digits in ROWS]
    cells = [mine if theirs is None else f"{mine} ({theirs})" for mine, theirs in zip(ours, paper)]
    return [*cells, f"{over(good, 'analyses'):,.0f}"]


def reproduce(number, schedule, whole):
    heading(f"The paper's Table {number}: {schedule} ATC, {STARTS} starts within ±10%")
    cells = {name: run_jet(name, "--method", "atc", "--schedule", schedule, "--inner", "single")
             for name in FORMULATIONS}
    table(["ours (the paper's)", "all in one", *cells],
          zip(["converged runs", *(row[0] for row in ROWS), "analyses, mean"],
              column(whole, PAPER["whole"]),
              *(column(outcomes, PAPER[schedule, name]) for name, outcomes in cells.items())))
    for name, outcomes in cells.items():
        good = accepted(outcomes)
        most_rounds = PAPER[schedule, name][MEAN_ROUNDS] or PAPER[schedule, "c"][MEAN_ROUNDS]
        rounds, weight = over(good, "rounds"), over(good, "weight")
        target(len(good) >= 0.95 * STARTS and rounds <= most_rounds and weight <= 35000,
               f"atc, {schedule} {name}: {len(good)} of {STARTS} runs (at least 95%), "
               f"{rounds:.0f} rounds (at most {most_rounds}), {weight:,.0f} lb (at most 35,000)")


def peak_memory(*arguments):
    """Of each process, by its program and the file that it was given."""
    peaks, names = {}, {}
    with subprocess.Popen([BUILD / "entente", *arguments], stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            for pid, words in descendants(process.pid).items():
                if words and (size := memory_mb(pid)):
                    files = [word for word in words if word.endswith(".json")]
                    names[pid] = " ".join(Path(word).name for word in [words[0], *files])
                    peaks[pid] = size
            time.sleep(0.002)
    return {names[pid]: size for pid, size in sorted(peaks.items(), key=lambda item: item[1])}


def measure_one_run():
    heading("One run of formulation b with the paper's method")
    study, flags = FOLDER / "b.json", ("--method", "atc")
    seconds = statistics.median(timed(run, study, *flags)[1] for _ in range(1 if QUICK else 9))
    peaks = peak_memory("run", study, *flags)
    table(["process", "peak memory (MB)"],
          [(name, f"{size:.1f}") for name, size in sorted(peaks.items())])
    target(seconds <= 1, f"one run takes {seconds:.2f} s (at most 1)")
    target(max(peaks.values()) < 20,
           f"its largest process takes {max(peaks.values()):.1f} MB (under 20)")


if __name__ == "__main__":
    all_in_one = run_whole()
    reproduce(2, "sequential", all_in_one)
    reproduce(3, "parallel", all_in_one)
    measure_one_run()
