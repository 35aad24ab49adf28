"""Python models as people write them, and derivatives of every form."""
import contextlib
import json
import os
import sqlite3
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from tests.problems.studies import BUILD, run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("ENTENTE_PYTHON", sys.executable)


def write(files):
    for name, text in files.items():
        os.makedirs(os.path.dirname(name) or ".", exist_ok=True)
        with open(name, "w") as file:
            file.write(textwrap.dedent(text) if isinstance(text, str) else json.dumps(text))


def entente(*words, status=0):
    done = subprocess.run([BUILD / "entente", *words], capture_output=True, text=True, timeout=240)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else done.stdout


def parabola(model):
    return {"inputs": {"x": {"lower": 0, "upper": 9, "start": 1}}, "outputs": {"y": {}},
            "minimize": "y", "analysis": {"python": model}}


PACKAGE = {
    "wing/__init__.py": "", "wing/constants.py": "BEST = 3", "wing/aero/__init__.py": "",
    "wing/aero/relative.py": """
        from ..constants import BEST
        def f(x): return {"y": (x - BEST) ** 2}""",
    "wing/aero/late.py": """
        import wing.constants
        def f(x):
            from .relative import f
            return f(x)""",
    "wing/aero/absolute.py": """
        from wing.constants import BEST
        def f(x): return {"y": (x - BEST) ** 2}""",
    "wing/bare/relative.py": """
        from ..constants import BEST
        def f(x): return {"y": (x - BEST) ** 2}""",
    "objects.py": """
        import collections, dataclasses
        from wing.constants import BEST
        Pair = collections.namedtuple("Pair", "y note")
        @dataclasses.dataclass
        class Answer:
            y: float
            derivatives: dict
        class Wing:
            def __init__(self, best=BEST): self.best = best
            def pair(self, x): return Pair((x - self.best) ** 2, object())
            def __call__(self, x): return Answer((x - BEST) ** 2, {"y": {"x": 2 * (x - BEST)}})
        class Needy(Wing):
            def __init__(self, table): pass
        wing = Wing()""",
}


@pytest.mark.parametrize("model", [
    "wing/aero/relative.py:f", "wing/aero/late.py:f", "wing/aero/absolute.py:f",
    "wing/bare/relative.py:f", "wing.aero.relative:f", "objects.py:wing.pair",
    "objects.py:Wing.pair", "objects.py:wing"])
def test_each_form_runs_and_an_edit_of_its_package_is_a_new_model(model, tmp_path):
    write(PACKAGE | {"study.json": {"disciplines": {"d": parabola(model)}}})
    for best in (3, 4.5):
        write({"wing/constants.py": f"BEST = {best}"})
        result = run(tmp_path / "study.json", "--state", "state")
        assert result["disciplines"]["d"]["inputs"]["x"] == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("model, message", [
    ("wing.aero.absent:f", "No module named 'wing.aero.absent'"),
    ("wing.aero.relative:g", 'wing.aero.relative has no function "g"; it has f'),
    ("objects.py:wing.pairs", 'no function "wing.pairs"; it has pair'),
    ("objects.py:Needy.pair", "Needy() cannot be made (missing a required argument: 'table')"),
])
def test_a_name_that_leads_nowhere_is_refused(model, message):
    write(PACKAGE | {"d.json": parabola(model)})
    assert message in entente("eval", "d.json", status=2)


def linear(jacobian, output, given, kind):
    """y = A x, where y has the shape `output` and x the shape `given`."""
    write({"model.py": f"""
        import json, sys
        from numpy import *
        A = arange(1., {np.prod(output) * np.prod(given) + 1}).reshape({np.prod(output)}, -1)
        def f(x):
            return {{"y": A @ ravel(x), "derivatives": {{"y": {{"x": {jacobian}}}}}}}
        if __name__ == "__main__":
            answer = f(json.load(sys.stdin)["inputs"]["x"])
            print(json.dumps({{"outputs": answer, **answer}}, default=ndarray.tolist))
    """, "d.json": {"inputs": {"x": {"shape": given, "start": 1}},
                    "outputs": {"y": {"shape": output}},
                    "analysis": {"python": "model.py:f"} if kind == "python" else {
                        "command": [sys.executable, "model.py"]}}})


SPARSE = "__import__('scipy.sparse').sparse"


@pytest.mark.parametrize("jacobian, output, given", [
    ("A", [2], [3]), ("A.ravel()", [2], [3]), ("A.T", [1], [3]), ("A", [2, 3], [4, 2]),
    ("A.reshape(2, 3, 4, 2)", [2, 3], [4, 2]), ("A.reshape(2, 3, 8)", [6], [4, 2]),
    (f"{SPARSE}.csc_matrix(A)", [2], [3]),
    (f"{SPARSE}.coo_array(([1, 1, 1], ([0, 0, 0], [0, 1, 1])))", [1], [2]),
])
def test_a_jacobian_may_be_arranged_in_any_way_that_is_clear(jacobian, output, given):
    linear(jacobian, output, given, "python")
    count = np.prod(output) * np.prod(given)
    assert f"{count} of the {count}" in entente("check", "d.json")


@pytest.mark.parametrize("kind", ["python", "json"])
@pytest.mark.parametrize("jacobian, output, given, message", [
    ("A.T", [2], [3], "it is 3 x 2, but must be 2 x 3"),
    ("A.T", [4], [2], "it is 2 x 4, but must be 4 x 2"),
    ("A.ravel()[1:]", [2], [3], "it is a flat list of 5, but must be 2 x 3"),
    ("[[1, 2], [3, 4, 5, 6]]", [2], [3], "6 numbers in rows that differ in length, but must be"),
    ("A.reshape(3, 2, 4)", [2, 3], [4], "it is 3 x 2 x 4, but must be 6 x 4"),
    ("1.0", [2], [2], "it is 1 number, but must be 2 x 2"),
    ("dict(shape=[3, 2], rows=[0], columns=[0], values=[1])", [2], [3], "it is 3 x 2, but must"),
    ("dict(shape=[2, 3], rows=[2], columns=[0], values=[1])", [2], [3], 'item of its "rows"'),
    ("dict(rows=[0], columns=[0], values=[1])", [2], [3], 'a sparse matrix has a "shape"'),
])
def test_a_jacobian_of_the_wrong_shape_is_refused(jacobian, output, given, message, kind):
    linear(jacobian, output, given, kind)
    refusal = entente("eval", "d.json", status=1)
    assert 'the derivative of "y" by "x"' in refusal and message in refusal


def solve_with(size, block):
    """`block` makes the derivative of y by x from its diagonal d. The first element is fixed."""
    write({"model.py": f"""
        import numpy as np
        from scipy.sparse import *
        def f(x, k):
            d, i = 2 * x, np.arange({size})
            return {{"y": x * x - k * np.linspace(1, 2, {size}),
                     "derivatives": {{"y": {{"x": {block}, "k": -np.linspace(1, 2, {size})}}}}}}
    """, "study.json": {"disciplines": {"d": {
        "inputs": {"x": {"lower": [1] + [0.1] * (size - 1), "upper": [1] + [5] * (size - 1)},
                   "k": {"lower": 1, "upper": 1.5}},
        "outputs": {"y": {"size": size}}, "minimize": "sum((x - 2)^2)",
        "constraints": {"short": "y <= 0"}, "analysis": {"python": "model.py:f"}}}}})
    result = json.loads(entente("run", "study.json", "--json", "--state", "state"))
    found = result["disciplines"]["d"]["inputs"]["x"]
    assert found[1:] == pytest.approx(np.sqrt(1.5 * np.linspace(1, 2, size))[1:], rel=1e-4)
    return found, result["analyses"]


def test_a_sparse_jacobian_gives_the_run_of_a_dense_one():
    dense = solve_with(8, "np.diag(d)")
    assert solve_with(8, "diags(d)") == dense
    halves_backwards = "coo_array((np.r_[d, d][::-1] / 2, (np.r_[i, i][::-1],) * 2))"
    assert solve_with(8, halves_backwards) == dense
    _, with_a_gap = solve_with(8, "diags(np.where(i == 3, np.nan, d))")
    _, all_gaps = solve_with(8, "diags(d * np.nan)")
    assert dense[1] < with_a_gap < all_gaps


def test_a_sparse_jacobian_is_cached_as_it_is():
    size = 500
    found, analyses = solve_with(size, "diags(d)")
    with contextlib.closing(sqlite3.connect("state/workers/d/cache.sqlite")) as cache:
        (most,), = cache.execute("SELECT max(length(jacobian)) FROM evaluations")
    assert 0 < most < 40 * size
    again = json.loads(entente("run", "study.json", "--json", "--state", "state",
                               "--tolerance", "1e-6"))
    assert again["run"] == 2 and again["analyses"] < analyses / 2
    assert again["disciplines"]["d"]["inputs"]["x"] == pytest.approx(found, rel=1e-4)


def test_a_damaged_sparse_jacobian_in_the_cache_counts_as_absent():
    lists = [[1, 72, 1], [1, -1, 1], [1, 0.5, 1], [1, 2, 1, 1, 1], [1, 0], [1, 0, np.nan],
             [2, 0, 1]]
    first = solve_with(8, "diags(d)")
    with contextlib.closing(sqlite3.connect("state/workers/d/cache.sqlite")) as cache, cache:
        for turn, numbers in enumerate(lists):
            cache.execute("UPDATE evaluations SET jacobian = ? WHERE rowid % ? = ?",
                          [np.array(numbers, float).tobytes(), len(lists), turn])
    os.remove("state/runs.sqlite")
    found, analyses = solve_with(8, "diags(d)")
    assert found == first[0] and analyses >= first[1]
