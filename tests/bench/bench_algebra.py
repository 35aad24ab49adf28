"""Debian's solvers on the linear systems of the sensitivity method's quadratic program."""
import subprocess

from harness import BUILD, heading, table, target

# Disciplines, and the variables and rows of each.
SHAPES = {"the jet's size": (4, 12, 26), "100 disciplines": (100, 6, 8),
          "1,000 disciplines": (1000, 6, 8)}


def measure(shape):
    output = subprocess.check_output([BUILD / "tests/algebra", *map(str, shape)], text=True)
    return {name: (int(size), float(seconds), float(residual))
            for name, size, seconds, residual in map(str.split, output.splitlines())}


if __name__ == "__main__":
    heading("Linear algebra")
    results = {label: measure(shape) for label, shape in SHAPES.items()}
    table(["system", "solver", "unknowns", "20 factorizations and solves (ms)", "residual"],
          [[label, name, f"{size:,}", f"{1e3 * seconds:,.1f}", f"{residual:.0e}"]
           for label, solvers in results.items()
           for name, (size, seconds, residual) in solvers.items()])
    growth = results["1,000 disciplines"]["LDL"][1] / results["100 disciplines"]["LDL"][1]
    target(growth <= 20, f"LDL: {growth:.1f} times the time for 10 times the disciplines "
           "(at most 20)")
