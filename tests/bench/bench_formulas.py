"""What formulas cost, and how that grows with the size of vectors and the length of sums."""
import subprocess

from harness import BUILD, heading, table, target

SIZES = (1, 100, 1000, 10000)
# Each gives the formula and the size of its names.
KINDS = {
    "elementwise": lambda size: ("x^2*sin(y) + sqrt(x)/y", size),
    "nested sums": lambda size: ("sum((x - y/sum(y))^2)", size),
    "sum of names": lambda size: (" + ".join(f"part{i}.mass" for i in range(size)), 1),
}


def measure(formula, size):
    output = subprocess.check_output([BUILD / "tests/formula_speed", str(size)], input=formula,
                                     text=True)
    return [float(word) for word in output.split()]


if __name__ == "__main__":
    heading("Formulas")
    times = {(kind, size): measure(*make(size)) for kind, make in KINDS.items() for size in SIZES}
    table(["formula", "size", "reading (µs)", "value (µs)", "with derivatives (µs)"],
          [[*key, *(f"{1e6 * each:,.2f}" for each in row)] for key, row in times.items()])
    for kind in KINDS:
        growth = times[kind, 10000][-1] / times[kind, 100][-1] / 100
        target(growth <= 3, f"{kind}: {growth:.2f} times the time for each number at 100 times "
               "the size (at most 3)")
