"""Optimal power flow by areas, beside Ipopt on the whole grid. GRIDS names a folder of MATPOWER
cases; without it, the example's own grid is run."""
import json
import os
import subprocess
import sys
from pathlib import Path

from harness import BUILD, QUICK, ROOT, heading, run, table, target, timed
from tests.problems.studies import error

EXAMPLE, VENV = ROOT / "examples/grid", BUILD / "bench-ipopt"
ACCURACY, MOST_ROUNDS, MOST_TIMES_IPOPT = 2e-4, 60, 5
GIVE_UP, LARGEST_PRIVATE = 2 * MOST_ROUNDS, 588


def split(case, *flags):
    return subprocess.run([sys.executable, "-B", EXAMPLE / "split.py", case, *flags], check=True,
                          capture_output=True, text=True).stdout


def measure(case):
    whole = split(case, "--areas", "1")
    inputs = json.loads(whole)["disciplines"]["area1"]["inputs"]
    buses = sum(name.startswith("vm") for name in inputs)
    optimum, peer = map(float, subprocess.run(
        [VENV / "bin/python", Path(__file__).with_name("ipopt.py")], input=whole, check=True,
        capture_output=True, text=True).stdout.split())
    for way, flags in [("open", []), ("private", ["--private"])][:1 + (buses <= LARGEST_PRIVATE)]:
        study = json.loads(split(case, *flags))
        result, seconds = timed(run, study, "--max-rounds", GIVE_UP)
        miss = error(result["objective"], optimum)
        accuracy = result.get("accuracy", {}).get("objective")
        target(result["status"] == "converged" and miss <= ACCURACY
               and result["rounds"] <= MOST_ROUNDS,
               f"{buses} buses, {way}: {result['status']} within {miss:.4%} in {result['rounds']} "
               f"rounds ({ACCURACY:.2%} in {MOST_ROUNDS})")
        yield [f"{buses:,} buses, {way}", len(study["disciplines"]), result["status"],
               f"{miss:.4%}", f"{accuracy / optimum:.4%}" if accuracy else "", result["rounds"],
               result["exchanges"], f"{seconds:.2f}", f"{peer:.2f}", round(seconds / peer, 1)]


if __name__ == "__main__":
    subprocess.run([ROOT / "deploy/make-venv", VENV, "ipopt"], check=True)
    cases = sorted(Path(os.environ.get("GRIDS") or EXAMPLE).glob("*.m"),
                   key=lambda case: case.stat().st_size)
    heading("Power grids")
    rows = [row for case in cases[:2 if QUICK else None] for row in measure(case)]
    table(["", "areas", "status", "error", "accuracy", "rounds", "exchanges", "seconds",
           "Ipopt's seconds", "ratio"], rows)
    worst = max(row[-1] for row in rows)
    target(worst <= MOST_TIMES_IPOPT, f"the wall time is at most {worst} times Ipopt's "
           f"({MOST_TIMES_IPOPT})")
