"""Wide links and a large team, beside the first release, which is built from the git history."""
import json
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD, QUICK, ROOT, heading, table, target, timed
from tests.problems.generate import generate

WIDTH, INPUTS = (100, 300) if QUICK else (1000, 3000)
FIRST_RELEASE, LEAST_GAIN = "839f04a", 10
LARGE_TEAM = {"links": [{"target": "large.t", "response": "small.t"}], "disciplines": {
    "large": {"inputs": {"x": {"size": INPUTS, "lower": -10, "upper": 10,
                               "start": [0.5 + i * 7 % 11 / 10 for i in range(INPUTS)]},
                         "t": {"start": 1}},
              "minimize": f"sum((x - 2)^2 + 0.1*x^4)/{INPUTS} + (t - 1)^2",
              "constraints": {"room": "x^2 + t <= 3"}},
    "small": {"inputs": {"t": {"start": 1}}, "minimize": "(t - 3)^2"}}}


def build_first_release():
    source = BUILD / "bench-first-release"
    source.mkdir(exist_ok=True)
    if not (source / "build/build.ninja").exists():
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", FIRST_RELEASE])
        subprocess.run(["tar", "-xC", source], input=archive, check=True)
        subprocess.check_output(["meson", "setup", "build", "-Dtests=disabled"], cwd=source)
    subprocess.check_output(["ninja", "-C", source / "build"])
    return source / "build"


def seconds_for_a_round(build, path, method):
    def solve():
        return subprocess.run([build / "entente", "run", path, "--method", method, "--json"],
                              check=True, capture_output=True).stdout

    output, seconds = timed(solve)
    return seconds / json.loads(output)["rounds"]


def compare(first, folder, label, study, method):
    path = folder / "study.json"
    path.write_text(json.dumps(study))
    before, now = (seconds_for_a_round(build, path, method) for build in (first, BUILD))
    target(before >= LEAST_GAIN * now,
           f"{label}: a round is {before / now:.1f} times faster (at least {LEAST_GAIN})")
    return [label, method, f"{before:.3f}", f"{now:.3f}", f"{before / now:.1f}"]


if __name__ == "__main__":
    heading("Seconds for a round of `entente run`")
    with tempfile.TemporaryDirectory() as name:
        first = build_first_release()
        table(["", "method", "first release", "now", "times faster"], [
            compare(first, Path(name), f"links of {WIDTH:,} elements",
                    generate("chain", 4, size=WIDTH)[0], "sensitivity"),
            compare(first, Path(name), f"a team of {INPUTS:,} inputs", LARGE_TEAM, "adaptive")])
