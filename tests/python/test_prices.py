"""Multipliers against finite differences of the optimum that SciPy finds."""
import copy

import numpy as np
import pytest

from tests.suite.studies import ROOT, load, run
from tests.suite.whole import Whole

METHODS = ["sensitivity", "adaptive"]

# Profit is maximized. A vector link, a link with two responses, and each kind of constraint, both
# local and system-wide, all have a price; "roof" is slack.
WORKS = {
    "name": "works",
    "disciplines": {
        "shop": {
            "inputs": {"sold": {"size": 2, "lower": 0.1, "upper": 50, "start": [3, 4]},
                       "heat": {"lower": 0, "upper": 200, "start": 50},
                       "staff": {"lower": 0, "upper": 20, "start": 5}},
            "maximize": "30*sqrt(sold[0]) + 40*sqrt(sold[1]) - (heat/10 - 4)^2 - (staff - 1)^2",
            "constraints": {"shelf": "sold[0] <= 4", "roof": "sum(sold) <= 90"},
        },
        "mill": {
            "inputs": {"effort": {"size": 2, "lower": 0.1, "upper": 20, "start": 2},
                       "fuel": {"lower": 0, "upper": 20, "start": 3}},
            "outputs": {"made": {"size": 2, "formula": "2*effort + 0.1*fuel"},
                        "heat": {"formula": "20 + 4*fuel + sum(effort^2)"}},
            "maximize": "-sum(effort^2) - fuel^2",
            "constraints": {"pilot": "fuel >= 2"},
        },
        "yard": {
            "inputs": {"heat": {"lower": 0, "upper": 200, "start": 60},
                       "staff": {"lower": 0, "upper": 20, "start": 5},
                       "carts": {"lower": 0, "upper": 20, "start": 1}},
            "maximize": "-(heat/10 - 3)^2 - staff^2 - (carts - 6)^2",
            "constraints": {"drivers": "carts == 2*staff"},
        },
    },
    "links": [{"target": "shop.sold", "response": "mill.made"},
              {"target": "shop.heat", "response": ["mill.heat", "yard.heat"]}],
    "constraints": {"crew": "shop.staff + yard.staff >= 5",
                    "quota": "shop.sold[1] + mill.made[0] == 11"},
}


def works_in_other_units():
    """The same study, with the mill counting in kg and degF and the shop in tonnes and degC."""
    study = copy.deepcopy(WORKS)
    shop, mill, yard = study["disciplines"].values()
    shop["inputs"]["sold"]["units"] = "t"
    shop["inputs"]["heat"]["units"] = yard["inputs"]["heat"]["units"] = "degC"
    for name, units, factor, shift in ("made", "kg", 1000, 0), ("heat", "degF", 1.8, 32):
        output = mill["outputs"][name]
        output.update(units=units, formula=f"{factor}*({output['formula']}) + {shift}")
    return study


def differenced_prices(study, step=1e-3):
    whole = Whole(study)
    prices = []
    for shift in step * np.eye(len(whole.residuals(whole.start)[0])):
        optima = []
        for whole.shifts in shift, -shift:
            optima.append(whole.objective(whole.solve()))
        prices.append((optima[0] - optima[1]) / (2 * step))
    return np.array(prices)


def assert_prices(study, wanted):
    """In the order of Whole.residuals."""
    for method in METHODS:
        result = run(study, "--method", method, seconds=300)
        assert result["status"] == "converged", result["message"]
        rows = [row for part in (*result["disciplines"].values(), result)
                for row in part.get("constraints", {}).values()] + result["links"]
        np.testing.assert_allclose(np.hstack([row["multiplier"] for row in rows]), wanted,
                                   rtol=0.01, atol=1e-3 * max(abs(wanted)), err_msg=method)


@pytest.mark.parametrize("name", ["examples/studies/sellar", "examples/studies/dispatch",
                                  "tests/suite/hs37", "tests/suite/market", "tests/suite/hs40"])
def test_prices_match_differences(name):
    study = load(ROOT / f"{name}.json")
    assert_prices(study, differenced_prices(study))


def test_prices_of_every_kind_when_maximizing_and_across_units():
    wanted = differenced_prices(WORKS)
    assert np.count_nonzero(abs(wanted) > 0.05) == len(wanted) - 1
    assert_prices(WORKS, wanted)
    assert_prices(works_in_other_units(), wanted)
