"""Models that mislead: one that ignores its inputs, and one whose derivatives are wrong."""
import csv
import json
import os
import subprocess

import pytest

from tests.python.deployment import BUILD
from tests.python.one_team import entente

METHODS = ["sensitivity", "adaptive", "atc"]
SHARES = {"open": {}, "private": {"share": "links"},
          "opted-out": {"share": "links", "linear_responses": False}}
WAYS = [(method, share) for method in METHODS for share in SHARES
        if (method, share) != ("sensitivity", "opted-out")]
if not os.environ.get("ENTENTE_LONG"):
    WAYS = [("sensitivity", "private"), ("adaptive", "opted-out"), ("atc", "open")]

MODEL = """
def sound(span, zq):
    lift = [span + 2 * zq[0] - zq[1], 0.5 * span * span + 3 * zq[0] + zq[1] * zq[1]]
    return {"lift": lift, "zq_cost": (span - 1) ** 2 + (zq[0] - 2) ** 2 + (zq[1] - 1) ** 2,
            "derivatives": {"lift": {"span": [1, span], "zq": [[2, -1], [3, 2 * zq[1]]]},
                            "zq_cost": {"span": 2 * (span - 1),
                                        "zq": [2 * (zq[0] - 2), 2 * (zq[1] - 1)]}}}

def negated(span, zq):
    answer = sound(span, zq)
    answer["derivatives"]["lift"]["zq"][0][0] = -2
    return answer

def uphill(span, zq):
    answer = sound(span, zq)
    answer["derivatives"]["zq_cost"]["span"] *= -1
    return answer

def transposed(span, zq):
    answer = sound(span, zq)
    answer["derivatives"]["lift"]["zq"] = list(zip(*answer["derivatives"]["lift"]["zq"]))
    return answer

def misshapen(span, zq):
    answer = sound(span, zq)
    answer["derivatives"]["lift"]["zq"] = [1, 2, 3]
    return answer

def stale(span, zq):
    return {"lift": [7, 9], "zq_cost": 1}

def deaf(span, zq):
    return sound(span, [zq[0], 1]) | {"derivatives": {}}
"""
WRONG_ENTRIES = {"negated": "d(lift[0])/d(zq[0]) is given as -2, but differences give 2",
                 "uphill": "d(zq_cost)/d(span) is given as",
                 "transposed": "d(lift[0])/d(zq[1]) is given as 3, but differences give -1"}


def solve(folder, function, method, share, *flags):
    (folder / "model.py").write_text(MODEL)
    wing = {"inputs": {"span": {"lower": 0, "upper": 5, "start": 3},
                       "zq": {"size": 2, "lower": 0, "upper": 5, "start": [1, 2]}},
            "outputs": {"lift": {"size": 2}, "zq_cost": {}}, "minimize": "zq_cost",
            "analysis": {"python": f"model.py:{function}"}}
    loads = {"inputs": {"lift": {"size": 2, "lower": [6, 8], "upper": [8, 12]},
                        "span": {"lower": 0, "upper": 5}},
             "minimize": "sum((lift - 7)^2) + (span - 2)^2"}
    (folder / "study.json").write_text(json.dumps({
        "disciplines": {"wing": wing | SHARES[share], "loads": loads},
        "links": [{"target": f"loads.{name}", "response": f"wing.{name}"}
                  for name in ("lift", "span")]}))
    result = entente(folder, "run", "study.json", "--method", method, *flags)
    log = result.pop("log")
    assert share == "open" or "zq" not in json.dumps(result)
    return result, log


def of_the_model(result):
    return [text for text in result["warnings"] if not text.startswith("the design was not tried")]


@pytest.mark.parametrize("method, share", WAYS)
def test_a_sound_model_gets_no_warning(tmp_path, method, share):
    result = solve(tmp_path, "sound", method, share)[0]
    assert result["status"] in (["converged", "consistent"] if method == "atc" else ["converged"])
    assert of_the_model(result) == []
    assert ("accuracy" in result) == (result["status"] == "converged")
    if result["status"] == "converged":
        untried = [text for text in result["warnings"] if "since wing does not share" in text]
        assert len(untried) == (share == "opted-out")


@pytest.mark.parametrize("method, share", WAYS)
def test_a_model_that_ignores_its_inputs_is_named(tmp_path, method, share):
    result, log = solve(tmp_path, "stale", method, share)
    named = ["the free input wing.span changed nothing in its model",
             "the output wing.lift never moved, whatever its inputs"]
    hidden = ["the free input wing.zq changed nothing in its model",
              "the output wing.zq_cost never moved, whatever its inputs"]
    hint = ("wing has inputs that changed nothing, or outputs that never moved; "
            "the team's own log names them")
    assert sorted(of_the_model(result)) == sorted(named + (hidden if share == "open" else [hint]))
    assert all(text in log for text in hidden)


def test_one_idle_element_is_enough(tmp_path):
    assert solve(tmp_path, "deaf", "sensitivity", "open")[0]["warnings"] == [
        "part of the free input wing.zq changed nothing in its model"]


@pytest.mark.parametrize("function", WRONG_ENTRIES)
@pytest.mark.parametrize("method, share", WAYS)
def test_a_wrong_derivative_is_named(tmp_path, method, share, function):
    result, log = solve(tmp_path, function, method, share, "--max-rounds", 40)
    assert result["status"] == "failed", result.get("message")
    assert "discipline wing failed: its analysis gives a wrong derivative" in result["message"]
    assert WRONG_ENTRIES[function] in (result["message"] if share == "open" else log)


def test_right_derivatives_pass_at_a_limit_for_two_analyses(tmp_path):
    cut = solve(tmp_path, "sound", "adaptive", "opted-out", "--max-rounds", 3, "--state", "runs")[0]
    assert cut["status"] == "limit"
    history = subprocess.run([BUILD / "entente", "export", "--state", tmp_path / "runs"],
                             capture_output=True, text=True).stdout
    *_, last = csv.DictReader(history.splitlines())
    assert cut["analyses"] == int(last["analyses"]) + 2


def test_a_jacobian_of_the_wrong_shape_is_refused(tmp_path):
    result = solve(tmp_path, "misshapen", "sensitivity", "open")[0]
    assert result["status"] == "failed"
    assert "lift" in result["message"] and "zq" in result["message"]


def test_checking_right_derivatives_costs_the_same_however_many_inputs(tmp_path):
    (tmp_path / "model.py").write_text("""def f(x):
    d = [each - 2 for each in x]
    return {"y": sum(e * e for e in d), "derivatives": {"y": {"x": [2 * e for e in d]}}}""")
    (tmp_path / "study.json").write_text(json.dumps({"disciplines": {"d": {
        "inputs": {"x": {"size": 300, "start": 1}}, "outputs": {"y": {}}, "minimize": "y + 1",
        "analysis": {"python": "model.py:f"}}}}))
    result = entente(tmp_path, "run", "study.json")
    assert result["status"] == "converged" and result["analyses"] < 100


def test_declared_noise_hides_no_curvature_from_given_derivatives(tmp_path):
    (tmp_path / "model.py").write_text("""def f(a, b):
    return {"y": 1 + (1 - a)**2 + 100 * (b - a * a)**2, "derivatives": {"y": {
        "a": 2 * (a - 1) - 400 * a * (b - a * a), "b": 200 * (b - a * a)}}}""")
    (tmp_path / "study.json").write_text(json.dumps({"disciplines": {"d": {
        "inputs": {"a": {"start": -1.2}, "b": {"start": 1}}, "outputs": {"y": {}}, "minimize": "y",
        "analysis": {"python": "model.py:f", "noise": 1e-9}}}}))
    result = entente(tmp_path, "run", "study.json", "--max-rounds", 100)
    assert result["status"] == "converged" and result["objective"] == pytest.approx(1, abs=1e-4)
