"""Mixed runs with kills, deletions and pruning lose nothing, and memory and the store stay flat.

ENTENTE_LONG=1 makes 2,000 runs of it, and pytest's -s shows the figures.
"""
import json
import os
import random
import shutil
import sqlite3
import statistics
import time
from collections import Counter
from contextlib import closing

from tests.fixtures.first_release.write import HERE, SHARES
from tests.python.deployment import BUILD
from tests.python.operating import PairHub, megabytes, outcome

IS_LONG = bool(os.environ.get("ENTENTE_LONG"))
BATCHES, KEEP = (100, 40) if IS_LONG else (2, 10)
TEAMS = [f"{kind}_{file}" for kind in SHARES for file in ("first", "second")]
# Each is submitted, and then steered. "open" and "private" have their own workers, so go at once.
KINDS = {
    "sensitivity": ["open.json"],
    "constrained": ["open-held.json"],
    "private": ["private.json"],
    "atc": ["private.json", "--method", "atc", "--max-rounds", 30],
    "starts": ["open.json", "--starts", 3],
    "what-if": ["open-held.json", "--from"],
    "refused": ["refused.json"],
    "paused": ["private-held.json", "--max-rounds", 30],
    "extended": ["open.json", "--method", "adaptive", "--max-rounds", 5],
    "cancelled": ["open.json", "--method", "atc", "--starts", 10000],
}


class Soak:
    def __init__(self, hub):
        self.hub = hub
        self.random = random.Random(2010)
        self.counts = Counter()
        self.stored = {}  # the results that the store must hold, by number
        self.highest = 0
        self.calm = {}

    def start(self, name):
        if name == "coordinator":
            self.hub.coordinator("--http", "127.0.0.1:0")
        else:
            kind, file = name.split("_")
            self.hub.worker(name, f"{file}.json", "--state", name, "--default-share", SHARES[kind])

    def kill(self, victims):
        time.sleep(self.random.uniform(0, 0.02))
        name = self.random.choice(victims)
        assert self.hub.stop(name, kill=True) == -9, self.hub.log(name)
        self.counts["coordinators killed" if name == "coordinator" else "workers killed"] += 1
        self.start(name)

    def submit(self, kind, origin):
        file, *flags = KINDS[kind]
        number = self.hub.submit(*flags, *([origin] if kind == "what-if" else []), file=file)
        assert number == self.highest + 1
        self.highest = number
        if kind == "paused":
            self.hub.attempt("pause", number, "--connect", "ipc://hub")  # it may have ended
        if kind == "cancelled":
            self.hub.ask("cancel", number)
        return number

    def result(self, number):
        done = self.hub.attempt("result", number, "--wait", "--json", "--connect", "ipc://hub")
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    def finish(self, kind, number):
        if kind == "paused" and not self.hub.ask("status", number)["ended"]:
            self.hub.ask("resume", number)
        if kind == "extended":
            assert self.result(number)["status"] == "limit"
            self.hub.ask("resume", number, "--max-rounds", 25)
        result = self.stored[number] = self.result(number)
        essence = result["status"] if kind == "cancelled" else outcome(result)
        assert essence == self.calm.setdefault(kind, essence), f"run {number}, {kind}"

    def batch(self, victims):
        """Two runs of each kind, in any order, after one that is their origin."""
        origin = self.submit("sensitivity", None)
        kinds = [*KINDS, *KINDS][1:]
        self.random.shuffle(kinds)
        numbers = []
        for kind in kinds:
            numbers.append(self.submit(kind, origin) if kind != "what-if" else None)
            if victims and self.random.random() < 0.1:
                self.kill(victims)
            if self.random.random() < 0.1 and len(self.stored) > 1:
                self.delete()
        self.finish("sensitivity", origin)
        numbers = [number or self.submit("what-if", origin) for number in numbers]
        if victims:
            self.kill(victims[:1])
        for kind, number in zip(kinds, numbers):
            self.finish(kind, number)

    def delete(self):
        number = self.random.choice(sorted(self.stored))
        assert self.hub.ask("delete", number)["deleted"] == [number]
        del self.stored[number]
        self.counts["deleted"] += 1

    def prune(self):
        by_end = sorted(self.stored, key=lambda run: self.stored[run]["provenance"]["finished"])
        assert self.hub.ask("prune", "--keep", KEEP)["deleted"] == sorted(by_end[:-KEEP])
        for number in by_end[:-KEEP]:
            del self.stored[number]
            self.counts["pruned"] += 1
        assert self.hub.numbers() == sorted(self.stored)
        for number, result in self.stored.items():
            assert self.result(number) == result

    def measure(self):
        sizes = {name: megabytes(process, "VmRSS") for name, process in self.hub.processes.items()}
        return {"store": (self.hub.folder / "state/runs.sqlite").stat().st_size / 2**20,
                "coordinator": sizes["coordinator"], "worker": sizes[TEAMS[0]],
                "descriptors": len(os.listdir(f"/proc/{self.hub.processes['coordinator'].pid}/fd"))}


def test_soak(tmp_path):
    shutil.copytree(HERE / "files", tmp_path, dirs_exist_ok=True)
    study = (tmp_path / "open.json").read_text()
    (tmp_path / "refused.json").write_text(study.replace("open_first.y1", "open_first.f"))
    with PairHub(tmp_path) as hub:
        soak, figures = Soak(hub), []
        for name in ["coordinator", *TEAMS]:
            soak.start(name)
        for batch in range(BATCHES):
            # The first gives the calm results. From the middle on, those that are measured live.
            is_measured = IS_LONG and batch >= BATCHES // 2
            soak.batch([] if batch == 0 else TEAMS[1:] if is_measured else ["coordinator", *TEAMS])
            soak.prune()
            figures.append(soak.measure())
    assert {kind: essence[0][0] for kind, essence in soak.calm.items() if kind in (
        "sensitivity", "private", "what-if", "refused")} == {
        "sensitivity": "converged", "private": "converged", "what-if": "converged",
        "refused": "failed"}
    assert soak.calm["cancelled"] == "cancelled"
    with closing(sqlite3.connect(tmp_path / "state/runs.sqlite")) as store:
        assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert store.execute("PRAGMA freelist_count").fetchall() == [(0,)]
    print(f"\n{soak.highest} runs: {dict(soak.counts)}")
    if not IS_LONG:
        return
    for name, (early, late) in {"store": (10, 90), "coordinator": (60, 90), "worker": (60, 90),
                                "descriptors": (60, 90)}.items():
        before, after = (statistics.median(row[name] for row in figures[start:start + 10])
                         for start in (early, late))
        print(f"{name}: {before:.2f} after {20 * early} runs, {after:.2f} after {20 * late}")
        # A sanitizer keeps freed memory in quarantine.
        assert after <= 1.1 * before or name != "store" and "sanitize" in BUILD.name, name
