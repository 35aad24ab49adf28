"""Gradients with several analyses at once, and what each kind of analysis and the cache cost."""
import json
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD, QUICK, heading, table, target

INPUTS = 8
SLEEP = 0.5
SUM = 'awk \'{ for (i = 1; i <= NF; i++) s += exp($i / (i + 6)); printf "%.17g", s }\' "$1"\n'
FILES = {
    "sleepy.sh": f"sleep {SLEEP}\n{SUM}",
    "quick.sh": SUM,
    "model.py": "from math import exp\n"
                "def f(x): return {'f': sum(exp(v / (j + 7)) for j, v in enumerate(x))}\n",
}
LIBRARY = {"library": str(BUILD / "tests/libbowl.so"), "function": "bowl"}
# With the number of gradients to time.
KINDS = {
    "library": (LIBRARY, 100000),
    "Python function": ({"python": "model.py:f"}, 1000),
    "program (sh and awk)": ({"command": ["sh", "quick.sh"], "format": "nomad"}, 50),
}


def gradient_seconds(analysis, count):
    """In a new folder, so that the cache starts cold."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in FILES.items():
            (folder / file).write_text(text)
        (folder / "model.json").write_text(json.dumps(
            {"inputs": {"x": {"size": INPUTS}}, "outputs": {"f": {}}, "analysis": analysis}))
        command = [BUILD / "tests/gradients", folder / "model.json", str(count), folder / "state"]
        return float(subprocess.check_output(command))


def parallel():
    heading(f"A gradient of {INPUTS} inputs, by a program that sleeps for {SLEEP} s")
    analysis = {"command": ["sh", "sleepy.sh"], "format": "nomad"}
    seconds = {width: gradient_seconds(analysis | {"parallel": width}, 1 if QUICK else 3)
               for width in (1, 2, 4, 8)}
    table(["parallel", "seconds", "times faster"],
          [[width, f"{time:.3f}", f"{seconds[1] / time:.1f}"] for width, time in seconds.items()])
    gain = seconds[1] / seconds[8]
    target(gain >= 6, f"with parallel 8 a gradient is at least 6 times faster: {gain:.1f}")


def overhead():
    heading("Microseconds for one analysis of a gradient, with a model that takes next to none")
    micros = {}
    for kind, (analysis, count) in KINDS.items():
        turns = [[gradient_seconds(analysis | {"cache": cache}, count // (10 if QUICK else 1))
                  for cache in (False, True)] for _ in range(3)]
        micros[kind] = [1e6 * min(times) / INPUTS for times in zip(*turns)]
    table(["kind", "without the cache", "with it"],
          [[kind, *(f"{time:.2f}" if time < 10 else f"{time:.0f}" for time in times)]
           for kind, times in micros.items()])
    ratio = micros["library"][1] / micros["library"][0]
    target(ratio <= 1.1, f"the cache slows a microsecond analysis by at most 10%: {ratio - 1:+.0%}")


if __name__ == "__main__":
    parallel()
    overhead()
