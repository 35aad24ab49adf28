"""Who ran what with which models, and what differs between two runs."""
import getpass
import os
import re
import shutil
import time

import pytest

from tests.python.deployment import wait_for
from tests.python.hub import ENDPOINT
from tests.python.operating import PAIR, PairHub, changed


@pytest.fixture
def hub(tmp_path):
    with PairHub(tmp_path) as hub:
        yield hub


def run_here(hub, study, *flags):
    return hub.ask("run", hub.write("study.json", study), "--state", "state", *flags)


def differences(hub, first, second):
    comparison = hub.ask("compare", first, second, "--state", "state")
    return {part: {row.pop("name"): row for row in comparison[part]}
            for part in ("study", "models", "design", "constraints")}


def test_a_key_names_the_submitter_and_the_environment_stands_in_for_flags(hub):
    (hub.folder / "keys/operators").mkdir(parents=True)
    for name in ("hub", "a", "b", "ada"):
        hub.attempt("keygen", name, check=True)
    for name, folder in (("a", "keys"), ("b", "keys"), ("ada", "keys/operators")):
        shutil.copy(hub.folder / f"{name}.key", hub.folder / folder)
    hub.coordinator("--key", "hub.key_secret", "--authorized", "keys")
    for name in "ab":
        hub.worker(name, "pair.json", "--key", f"{name}.key_secret", "--server-key", "hub.key")
    variables = os.environ | {"ENTENTE_CONNECT": ENDPOINT, "ENTENTE_KEY": "ada.key_secret",
                              "ENTENTE_SERVER_KEY": "hub.key", "TZ": "UTC"}

    def say(*words):
        return hub.attempt(*words, env=variables, check=True).stdout

    before = time.time()
    say("submit", "pair.json", "--wait")
    say("submit", "pair.json", "--wait", "--from", 1)
    provenance = hub.ask("result", 2, env=variables)["provenance"]
    assert provenance["submitter"] == "ada"
    assert provenance["release"] == say("--version").split()[1]
    times = [provenance[key] for key in ("submitted", "started", "finished")]
    assert before < times[0] <= times[1] <= times[2] < time.time()
    assert {name: model["fingerprint"] for name, model in provenance["disciplines"].items()} == {
        worker["discipline"]: worker["fingerprint"]
        for worker in hub.ask("status", env=variables)["workers"]}
    assert [model.get("version") for model in provenance["disciplines"].values()] == ["one", None]

    when = time.strftime("%F %T", time.gmtime(provenance["submitted"]))
    for place in ([], ["--state", "state"]):
        assert re.search(rf"^ +2 +pair +converged .* {when} +ada +1$", say("status", *place), re.M)
    assert provenance["study_digest"] in say("report")
    for words in (["result"], ["export"], ["compare", 1, 2], ["delete", 1], ["prune", "--keep", 0]):
        assert say(*words)
    assert "run 2 (pair) is queued, submitted by ada" in hub.log()
    assert "run 2 is deleted, by ada" in hub.log()
    for name in ("coordinator", "a"):
        assert all(re.match(r"\d{4}-\d\d-\d\dT[\d:.]+Z entente-|    ", line)
                   for line in hub.log(name).splitlines()), hub.log(name)


def test_the_digest_follows_the_study_and_the_fingerprint_the_model(hub):
    first = run_here(hub, PAIR)["provenance"]
    assert first["submitter"] == getpass.getuser()
    study = run_here(hub, changed(constraints={"cap": "a.x <= 2"}))["provenance"]
    assert study["study_digest"] != first["study_digest"]
    assert study["disciplines"] == first["disciplines"]
    model = run_here(hub, changed("a", version="é" * 100))["provenance"]
    assert model["study_digest"] == first["study_digest"]
    assert model["disciplines"]["a"]["fingerprint"] != first["disciplines"]["a"]["fingerprint"]
    assert model["disciplines"]["a"]["version"] == "é" * 62 + "..."


def test_a_constraint_has_its_units_in_the_result_and_the_terminal(hub):
    result = run_here(hub, changed(constraints={"cap": "a.x <= 2", "ratio": "a.x / b.x <= 2"}))
    assert [each.get("units") for each in result["constraints"].values()] == ["m", None]
    assert re.search(r"^  cap +\S+ +m +-4$", hub.say("result", "--state", "state"), re.M)


def test_a_private_team_may_share_its_version_alone(hub):
    result = run_here(hub, changed("b", share="version"))
    assert result["provenance"]["disciplines"]["b"]["version"] == "secret"
    assert "inputs" not in result["disciplines"]["b"]
    assert result["exchanges"] > 2 * result["rounds"], "it keeps its derivatives"
    run_here(hub, changed("b", share="design"))
    note, _ = hub.ask("compare", 1, 2, "--state", "state")["notes"]
    assert note.startswith("Run 1 lacks the design of b")


def test_a_model_that_was_replaced_in_mid_run_stays_on_record(hub):
    hub.coordinator()
    hub.teams()
    number = hub.half_done()
    before = hub.ask("result", number)["provenance"]
    assert "finished" not in before
    hub.stop("a")
    hub.worker("a", hub.write("new.json", changed("a", version="two")))
    wait_for(lambda: "with a changed model" in hub.log(), hub.log)
    hub.ask("resume", number)
    after = hub.result(number)["provenance"]
    assert after["started"] == before["started"]
    assert after["disciplines"]["a"]["version"] == "two"
    earlier, = after["disciplines"]["a"]["earlier"]
    assert after["started"] < earlier.pop("until") < after["finished"]
    assert earlier == before["disciplines"]["a"]
    hub.solve()
    assert differences(hub, number, number + 1)["models"] == {
        "a: earlier": {"first": [earlier["fingerprint"]]}}


def test_a_changed_study_shows_in_the_design_and_the_active_constraints(hub):
    for limit in (4, 2, 1):
        run_here(hub, changed(constraints={"cap": f"a.x <= {limit}"}))
    assert not any(differences(hub, 1, 1).values())
    found = differences(hub, 1, 2)
    assert found["study"] == {"constraints.cap": {"first": "a.x <= 4", "second": "a.x <= 2"}}
    assert found["models"] == {}
    assert found["design"] == {name: pytest.approx(
        {"first": 3, "second": 2, "units": "m", "change": -1 / 3}, rel=1e-4)
        for name in ("a.x", "b.x")}
    assert found["constraints"] == {"cap": {
        "first": {"active": False},
        "second": {"active": True, "multiplier": pytest.approx(-4, rel=1e-3)}}}
    assert differences(hub, 2, 3)["constraints"]["cap"]["second"]["multiplier"] == pytest.approx(
        -8, rel=1e-3)
    shown = hub.say("compare", 1, 2, "--state", "state")
    for line in (r"objective +[\d.]+ +[\d.]+ +\+25%", "constraints.cap +a.x <= 4 +a.x <= 2",
                 r"a.x +[\d.]+ +2 +m +-33.3%", "cap +slack +active, price -4",
                 "No difference is found in the models.", "Both runs lack the design of b"):
        assert re.search(f"^{line}", shown, re.M), shown
    assert "there is no run 9" in hub.refusal("compare", 1, 9, "--state", "state")
    assert "by its number" in hub.refusal("compare", 1, "last", "--state", "state")


def test_a_changed_model_shows_with_its_bounds_elements_and_units(hub):
    run_here(hub, PAIR)
    run_here(hub, changed("a", version="two", minimize="(x - 1)^2 + sum((m - 2)^2) + m[1, 0]",
                          inputs={"x": {"lower": 0, "upper": 2, "start": 1, "units": "m"},
                                  "m": {"shape": [2, 2], "start": 1}}))
    found = differences(hub, 1, 2)
    assert found["study"] == {}
    assert found["models"].pop("a: fingerprint")
    assert found["models"] == {"a: version": {"first": "one", "second": "two"},
                               "a.x: upper bound": {"first": 9, "second": 2}}
    assert found["design"]["a.m[1, 0]"] == pytest.approx(
        {"first": 2, "second": 1.5, "change": -0.25, "differing": 1, "size": 4}, rel=1e-4)
    assert found["constraints"] == {
        "a.x: upper bound": {"first": {"active": False}, "second": {"active": True}}}

    run_here(hub, changed("a", minimize="(x / 100 - 1)^2 + sum((m - 2)^2)", inputs={
        "x": {"lower": 0, "upper": 900, "start": 100, "units": "cm"}, "m": {"size": 3}}))
    design = differences(hub, 1, 3)["design"]
    assert design["a.x"] == pytest.approx(
        {"first": 3, "second": 300, "first_units": "m", "second_units": "cm"}, rel=1e-4)
    assert len(design["a.m"]["second"]) == 3 and "b.x" not in design
    assert re.search("a.m +4 numbers +3 numbers", hub.say("compare", 1, 3, "--state", "state"))


def test_what_one_run_does_not_show_is_noted_and_is_no_difference(hub):
    hub.coordinator()
    hub.teams()
    hub.solve()
    paused = hub.half_done()
    absent = hub.submit(file=hub.write("other.json", changed(disciplines={
        **PAIR["disciplines"], "c": {"remote": True}})))
    for order in (1, -1):
        found = differences(hub, *(1, paused)[::order])
        assert set(found["design"]) == {"a.x", "b.x"}
        assert found["models"] == found["constraints"] == {}
        found = differences(hub, *(1, absent)[::order])
        assert list(found.pop("study")) == ["discipline c"] and not any(found.values())
    comparison = hub.ask("compare", paused, absent)
    assert comparison == hub.ask("compare", paused, absent, "--state", "state")
    notes = " ".join(comparison["notes"])
    assert f"Run {paused} is not converged (paused)" in notes
    assert f"Run {absent} has no round" in notes
    assert f"only run {absent} has" in notes
