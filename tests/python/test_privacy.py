"""With "share": "links", no private name, value or count is in a message or the store."""
import base64
import json
import re

import numpy as np
import pytest

from tests.python.wiretap import Wiretap
from tests.problems.studies import load

MODEL = """
import os

def analyse(span, zq_twist):
    if os.path.exists({broken!r}):
        raise ValueError(f"zq_mesher gave up at {{zq_twist}}")
    return {{"lift": span * (2 + zq_twist / 917.31), "zq_stress": 77.137 * zq_twist * span + 913}}
"""
# Every private word begins with zq_.
AERO = {
    "name": "aero", "description": "zq_description", "version": "zq_version",
    "inputs": {"span": {"lower": 1, "upper": 10, "start": 2},
               "zq_twist": {"lower": 113.577311, "upper": 977.135793, "start": 351.971357,
                            "units": "zq_units"}},
    "outputs": {"lift": {}, "zq_stress": {}, "zq_margin": {"formula": "zq_stress / 123.4567"}},
    "minimize": "((zq_twist - 713.3179) / 200)^2 + span^2 / 10",
    "constraints": {"zq_limit": "zq_stress <= 171357.91"},
    "analysis": {"python": "zq_model.py:analyse", "outage_timeout": 0.2},
    "open": ["span", "lift"],
}


def study(least_lift):
    load_case = {"inputs": {"lift": {"lower": least_lift, "start": least_lift}},
                 "minimize": "(lift - 12)^2"}
    return {"name": "wing", "disciplines": {"aero": "aero.json", "loads": load_case},
            "links": [{"target": "loads.lift", "response": "aero.lift"}],
            "constraints": {"fits": "aero.span + loads.lift <= 500"}}


def record(folder, share, runs):
    """Gives the results, and all that the coordinator's side could read."""
    (folder / "zq_model.py").write_text(MODEL.format(broken=str(folder / "broken")))
    (folder / "aero.json").write_text(json.dumps(AERO | {"share": share}))
    (folder / "wing.json").write_text(json.dumps(study(1)))
    (folder / "heavy.json").write_text(json.dumps(study(1) | {"constraints": {
        "lifts": "loads.lift >= 100"}}))
    with Wiretap(folder) as tap:
        tap.worker("aero.json", "--state", "team")
        tap.worker("wing.json", "--discipline", "loads")
        results = [tap.solve(*words) for words in runs]
        (folder / "broken").touch()
        results.append(tap.solve("wing.json", "--method", "adaptive", "--starts", "2"))
        stored = [path.read_bytes() for path in (folder / "state").rglob("*") if path.is_file()]
    states = [base64.b64decode(message["state"][2:]) for message in tap.messages()
              if message["type"] == "reply" and "state" in message]
    assert states
    return results, {"messages": b" ".join(tap.frames), "states": b"".join(states),
                     "store": b"".join(stored)}


def numbers_in(data):
    """Those written as text, and doubles at any offset."""
    written = [float(text) for text in re.findall(rb"\d+\.\d+(?:e[-+]?\d+)?", data)]
    raw = [np.frombuffer(data, "<f8", (len(data) - offset) // 8, offset) for offset in range(8)]
    with np.errstate(invalid="ignore"):
        return np.abs(np.concatenate([written, *raw]))


def leaks(folder, data):
    design = load(folder / "team/designs/aero-run-1.json")
    twist = AERO["inputs"]["zq_twist"]
    secrets = {"twist": design["inputs"]["zq_twist"], "stress": design["outputs"]["zq_stress"],
               "margin": design["outputs"]["zq_margin"],
               **{key: twist[key] for key in ("lower", "upper", "start")}}
    numbers = numbers_in(data)
    with np.errstate(invalid="ignore"):
        found = {name for name, value in secrets.items()
                 if np.any(np.abs(numbers - value) < 1e-9 * value)}
    # Three letters would turn up in ciphertext by chance.
    return found | {word.decode() for word in re.findall(
        rb"zq_(?:twist|stress|margin|limit|units|model|mesher|description|version)", data)}


@pytest.mark.parametrize("share, method", [("links", "atc"), ("links", "adaptive"),
                                           (["sensitivities"], "sensitivity")])
def test_nothing_private_leaves_a_team(tmp_path, share, method):
    results, places = record(tmp_path, share, [
        ["wing.json"], ["wing.json", "--method", method], ["heavy.json"]])
    assert [results[i]["status"] for i in (0, 2, 3)] == ["converged", "infeasible", "failed"]
    assert {place: leaks(tmp_path, data) for place, data in places.items()} == {
        place: set() for place in places}


def test_the_same_search_finds_what_a_team_shares(tmp_path):
    places = record(tmp_path, ["design"], [["wing.json"]])[1]
    for place in ("messages", "store"):
        assert leaks(tmp_path, places[place]) >= {"twist", "stress", "lower", "zq_twist",
                                                  "zq_limit", "zq_mesher", "zq_version"}
    assert leaks(tmp_path, places["states"]) == set()


def sized_team(count):
    """The same named quantities, over that many private variables and as many constraints."""
    return {"name": "aero", "share": "links",
            "inputs": {"span": {"lower": 1, "upper": 10, "start": 2},
                       "ribs": {"size": count, "lower": 0, "upper": 3, "start": 1}},
            "outputs": {"lift": {"formula": f"span * (1 + sum(ribs) / {count})"}},
            "minimize": f"sum((ribs - 2)^2) / {count} + span^2 / 10",
            "constraints": {"stress": "ribs^2 * span <= 9"}}


# From common/block/block.h: the operations that take a number for each quantity, and the QP's.
OPS_WITH_INPUT, QP, ORDER_SIZE, QUANTITIES = {7, 8, 9}, 9, 8, 2
# Left out where they are zero.
NUMBERS = {"analyses", "cache_hits", "objective", "violation", "optimality", "objective_scale"}


def last_call(calls):
    """Its operation, and a QP's phase. The named quantities must fix every call's length."""
    at = 0
    while at < len(calls):
        op, phase = calls[at:at + 2]
        at += 1 + ORDER_SIZE + QUANTITIES * (op in OPS_WITH_INPUT)
    assert at == len(calls)
    return op, phase if op == QP else None


def form(value, key=None):
    """What is left without the numbers and the texts."""
    if key == "calls":
        return last_call(value)
    if isinstance(value, dict):
        return tuple((name, form(part, name)) for name, part in value.items()
                     if name not in NUMBERS and not (key == "solve" and name == "accuracy"))
    return tuple(map(form, value)) if isinstance(value, list) else isinstance(value, str)


def traffic(folder, count):
    """The forms of the team's replies by the forms of their tasks, and its states' lengths."""
    folder.mkdir()
    (folder / "aero.json").write_text(json.dumps(sized_team(count)))
    (folder / "wing.json").write_text(json.dumps(study(1)))
    with Wiretap(folder) as tap:
        tap.worker("aero.json")
        tap.worker("wing.json", "--discipline", "loads", "--default-share", "sensitivities")
        for method in ("sensitivity", "adaptive"):
            assert tap.solve("wing.json", "--method", method)["status"] == "converged"
    messages = tap.messages()
    tasks = {message["number"]: message for message in messages if message["type"] == "task"
             and ("span" in message.get("names", []) or "block" in message)}
    forms, lengths = {}, set()
    for reply in messages:
        if reply["type"] == "reply" and reply["number"] in tasks:
            forms.setdefault(form(tasks[reply["number"]]), set()).add(form(reply))
            if "state" in reply:
                lengths.add(len(base64.b64decode(reply["state"][2:])))
    return forms, lengths


def test_no_message_grows_or_changes_its_form_with_what_is_private(tmp_path):
    runs = [traffic(tmp_path / str(count), count) for count in (1, 5, 30)]
    first = runs[0][0]
    assert len(first) > 10
    for forms, lengths in runs:
        assert forms == first
        nonce_and_tag = 40
        assert {length - nonce_and_tag for length in lengths} <= {16 << 10, 64 << 10, 256 << 10}


@pytest.mark.parametrize("more, promise, method", [
    ({}, "how those respond to prices", "sensitivity"),
    ({"linear_responses": False}, "no linear responses", "adaptive"),
    ({"share": ["sensitivities", "design"]}, "derivatives, without names; the final design",
     "sensitivity")])
def test_a_worker_logs_what_it_will_answer_and_can_opt_out(tmp_path, more, promise, method):
    (tmp_path / "aero.json").write_text(json.dumps(sized_team(1) | more))
    (tmp_path / "wing.json").write_text(json.dumps(study(1)))
    with Wiretap(tmp_path) as tap, (tmp_path / "log").open("w") as log:
        tap.worker("aero.json", stderr=log)
        tap.worker("wing.json", "--discipline", "loads", "--default-share", "sensitivities")
        result = tap.solve("wing.json")
        if method == "adaptive":
            assert result["method_reason"].startswith("aero does not share")
            assert tap.solve("wing.json", "--method", "sensitivity")["bad_input"]
    assert (result["status"], result["method"]) == ("converged", method)
    assert any("block" in message for message in tap.messages()) == (not more)
    line = re.search("run 1 may learn the values of the objective, lift, span; (.*)",
                     (tmp_path / "log").read_text())
    assert promise in line[1]
