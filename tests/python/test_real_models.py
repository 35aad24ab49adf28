"""Whole studies through other languages, a real solver, and analyses that are rough."""
import json
import os
import shutil

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.jet import model
from tests.problems.studies import BUILD, ROOT, run

STARTS = 10 if os.environ.get("ENTENTE_LONG") else 1


def test_the_jet_in_four_languages_reaches_its_optimum():
    result = run(ROOT / "examples/mixed/study.json")
    assert result["status"] == "converged"
    teams = result["disciplines"]
    assert teams["propulsion"]["inputs"].pop("D") == pytest.approx(
        teams["aerodynamics"]["outputs"]["D"] * 4.4482216e-3, rel=1e-4)
    weight, violation = model.assess(model.design_of(result))
    assert weight == pytest.approx(model.OPTIMUM, rel=5e-4)
    assert violation < 1e-4


def filter_by_hand(side, turns, microfarads):
    """Mass, drop and ripple from the impedances, in SI units and without ngspice."""
    side, farads, s = side / 1000, microfarads * 1e-6, 2j * np.pi * 1e5
    length, area = 2 * np.pi * 1.5 * side * turns, 0.7 * side ** 2 / turns
    resistance, inductance = 1.7e-8 * length / area, 2.55e-6 * side * turns ** 2
    load = 1 / (1 / 4 + 1 / (1e-6 / farads + 1 / (s * farads)))
    return (8.96e6 * length * area + 0.05 * microfarads, 12 * resistance / (4 + resistance),
            20 * np.log10(abs(load / (load + resistance + s * inductance))))


def test_the_filter_through_ngspice_matches_the_optimum_by_hand():
    best = minimize(lambda x: filter_by_hand(*np.exp(x))[0], np.log([10, 40, 100]), tol=1e-10,
                    constraints={"type": "ineq", "fun": lambda x: np.subtract(
                        [0.1, -60], filter_by_hand(*np.exp(x))[1:])})
    assert best.success
    result = run(ROOT / "examples/filter/study.json")
    assert result["status"] == "converged"
    coil, circuit = (result["disciplines"][name]["inputs"] for name in ("coil", "circuit"))
    mass, drop, ripple = filter_by_hand(coil["side"], coil["turns"], circuit["capacitance"])
    assert [result["objective"], mass] == pytest.approx([best.fun] * 2, rel=1e-4)
    assert drop < 0.1001 and ripple < -59.999


def rough_jet(flaw, private, folder, monkeypatch):
    monkeypatch.setenv(*flaw.split("="))
    monkeypatch.setenv("JET_LIBRARY", str(BUILD / "examples/jet/libjet.so"))
    for name, file in model.FILES.items():
        analysis = file["analysis"] | {"library": str(BUILD / "tests/librough_jet.so")}
        share = {"share": ["design"]} if name in private else {}
        (folder / f"{name}.json").write_text(json.dumps(file | share | {"analysis": analysis}))
    shutil.copy(model.FOLDER / "b.json", folder)
    return folder / "b.json"


@pytest.mark.parametrize("method, private", [("sensitivity", []), ("adaptive", []),
                                             ("sensitivity", ["structures", "propulsion"])])
@pytest.mark.parametrize("flaw", ["JET_DIGITS=6", "JET_FAILS=chance", "JET_FAILS=inputs"])
def test_a_rough_jet_ends_within_half_a_percent(flaw, method, private, tmp_path, monkeypatch):
    study = rough_jet(flaw, private, tmp_path, monkeypatch)
    result = run(study, "--method", method, "--starts", STARTS)
    for attempt in result.get("runs", [result]):
        assert attempt["status"] == "converged", attempt["message"]
        assert attempt["derivative_error"] > 1e-5 if "DIGITS" in flaw else attempt["failures"] > 0
        weight, violation = model.assess(model.design_of(attempt))
        assert weight == pytest.approx(model.OPTIMUM, rel=5e-3)
        assert violation < 5e-3


@pytest.mark.parametrize("digits", [4, 6])
def test_a_rounded_jet_closes_its_gaps_from_any_start(digits, tmp_path, monkeypatch):
    study = rough_jet(f"JET_DIGITS={digits}", [], tmp_path, monkeypatch)
    result = run(study, "--starts", 8, "--spread", 0.1)
    assert [attempt["status"] for attempt in result["runs"]] == ["converged"] * 8
