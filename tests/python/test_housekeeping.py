"""Keeping a store for a year: reading its folder, deleting, backing up, and running out of room."""
import errno
import os
import re
import resource
import shutil
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest
import zmq

from tests.fixtures.first_release.write import HERE as FIRST_RELEASE
from tests.python.deployment import BUILD, PATIENCE, wait_for
from tests.python.operating import ROUNDS, SLOWLY, PairHub, changed, megabytes, outcome

STATE = ["--state", "state"]
NOBODY = 65534


@pytest.fixture
def hub(tmp_path):
    with PairHub(tmp_path) as hub:
        hub.coordinator()
        hub.teams()
        yield hub


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def lengthen(hub, number, rounds):
    """Repeats a run's first round, which is quicker than making so many."""
    sql(hub.folder / "state/runs.sqlite", f"""
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {rounds})
        INSERT OR IGNORE INTO rounds
        SELECT (attempts.id << 32) + i, objective, inconsistency, violation, optimality,
               rounds.analyses, seconds, quantities
        FROM n, attempts JOIN rounds ON rounds.id = (attempts.id << 32) + 1 WHERE run = {number}""")


def size_of_store(hub):
    return sum(path.stat().st_size for path in (hub.folder / "state").glob("runs.sqlite*"))


def test_a_folder_answers_as_its_coordinator_does(hub):
    hub.solve()
    paused = hub.half_done()
    for number in (1, paused):
        assert hub.ask("result", number, *STATE) == hub.ask("result", number)
        stored, live = hub.ask("status", number, *STATE), hub.ask("status", number)
        assert stored | {"workers": [], "seconds": 0} == live | {"workers": [], "seconds": 0}
    assert [run["run"] for run in hub.ask("status", *STATE)["runs"]] == [paused, 1]
    assert [run["run"] for run in hub.ask("status", "--last", 0, *STATE)["runs"]] == [paused]
    assert "worker" not in hub.say("status", *STATE).lower()
    assert "no run 99" in hub.refusal("status", 99, *STATE)
    assert "--connect" in hub.refusal("result", "--wait", *STATE)
    assert "either" in hub.refusal("status", *STATE, "--connect", "ipc://hub")
    for words in (["status"], ["delete", 1], ["prune", "--keep", 1], ["backup", "copy"]):
        assert "cannot read the store" in hub.refusal(*words, "--state", "mistyped")
    assert not (hub.folder / "mistyped").exists()


def test_a_run_is_not_called_running_once_its_coordinator_is_dead(hub):
    number = hub.submit(*SLOWLY, "--max-rounds", 10**7)
    rounds = hub.until(number, lambda status: status["rounds"])["rounds"]
    assert hub.ask("status", number, *STATE)["status"] == "running"
    hub.stop("coordinator", kill=True)
    for status in (hub.ask("status", *STATE)["runs"][0], hub.ask("result", *STATE)):
        assert (status["status"], status["message"]) == ("paused", "the run was interrupted")
        assert status["rounds"] >= rounds


def test_deleting_spares_unfinished_runs_and_never_gives_a_number_twice(hub):
    hub.solve()
    hub.solve("--starts", 2)
    hub.stop("b")
    assert hub.submit("--from", 1) == 3
    assert "run 3 is unfinished" in hub.refusal("delete", 2, 3)
    assert "the unfinished run 3 starts from run 1" in hub.refusal("delete", 2, 1)
    assert "no run 4" in hub.refusal("delete", 2, 4)
    assert "give --connect" in hub.refusal("delete", 2, *STATE)
    assert hub.numbers() == [1, 2, 3]
    assert re.match(r"Deleted 1 run: 2.\nRun 1 is kept: the unfinished run 3",
                    hub.say("prune", "--keep", 0))
    hub.worker("b", "pair.json")
    assert hub.result(3)["status"] == "converged"
    assert hub.ask("delete", 3, 1, 3)["deleted"] == [1, 3]
    assert "no run 3" in hub.refusal("result", 3)
    hub.stop("coordinator", kill=True)
    store = hub.folder / "state/runs.sqlite"
    assert [name for name, in sql(store, "SELECT name FROM sqlite_master WHERE type = 'table'")
            if sql(store, f"SELECT 1 FROM {name}")] == ["deletions"]
    hub.coordinator()
    assert hub.solve()["run"] == 4


def test_pruning_goes_by_when_runs_ended(hub):
    for _ in range(5):
        hub.solve()
    hub.stop("coordinator")
    for number, days in enumerate([0, 100, 30, 10, 1], 1):
        sql(hub.folder / "state/runs.sqlite",
            f"UPDATE provenance SET finished = finished - {days} * 86400 WHERE run = {number}")
    for flags, doomed in [("--keep 2", [2, 3, 4]), ("--keep 9", []), ("--older-than 90d", [2]),
                          ("--older-than 2w", [2, 3]), ("--older-than 23.5h", [2, 3, 4, 5]),
                          ("--older-than 2d --keep 3", [2, 3]), ("--older-than 50d --keep 1", [2])]:
        assert hub.ask("prune", *flags.split(), "--dry-run", *STATE)["deleted"] == doomed, flags
    for flags in ("", "--keep -1", "--keep 1.5", "--older-than 90", "--older-than 3m",
                  "--older-than -1d", "--older-than d", "--older-than 1e999d"):
        assert "--help" in hub.refusal("prune", *flags.split(), *STATE), flags
    assert hub.numbers(*STATE) == [1, 2, 3, 4, 5]
    assert hub.say("prune", "--keep", 2, *STATE).startswith("Deleted 3 runs: 2-4.")
    assert hub.numbers(*STATE) == [1, 5]


def test_the_disk_gets_its_space_back(hub):
    hub.solve()
    hub.ask("prune", "--keep", 1)  # empties the log
    small = size_of_store(hub)
    lengthen(hub, hub.solve()["run"], 5000)
    last = hub.solve()
    hub.ask("prune", "--keep", 3)
    assert size_of_store(hub) > small + 150_000
    answer = hub.ask("delete", 2)
    assert answer["freed_bytes"] > 150_000
    assert answer["store_bytes"] == (hub.folder / "state/runs.sqlite").stat().st_size
    assert size_of_store(hub) < small + 30_000
    assert hub.ask("result", 3) == last


def test_a_history_that_is_deleted_as_it_is_read_does_not_pass_for_whole(hub):
    lengthen(hub, hub.solve()["run"], 100_000)
    with subprocess.Popen([BUILD / "entente", "export", *STATE], cwd=hub.folder, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        assert export.stdout.readline().startswith("start,round")
        hub.ask("delete", 1)
        assert "run 1 has been deleted" in export.communicate(timeout=PATIENCE)[1]
    assert export.returncode == 2


@pytest.mark.parametrize("place", [STATE, []], ids=["folder", "coordinator"])
def test_a_store_of_the_first_release_shrinks_too(tmp_path, place):
    shutil.copytree(FIRST_RELEASE / "written/state", tmp_path / "state")
    store = tmp_path / "state/runs.sqlite"
    before = store.read_bytes()
    with PairHub(tmp_path) as hub:
        assert hub.ask("prune", "--keep", 0, "--dry-run", *STATE)["deleted"] == [2], "12 needs 1"
        assert hub.ask("compare", 1, 3, *STATE)["design"]
        assert hub.ask("backup", "copy", *STATE) == {"runs": 12}
        assert store.read_bytes() == before
        exports = [hub.say("export", number, *STATE) for number in range(3, 12)]
        if not place:
            hub.coordinator()
        answer = hub.ask("prune", "--older-than", "0s", *place)
        assert answer["deleted"] == [2] and answer["freed_bytes"] > 0
        assert store.stat().st_size == answer["store_bytes"]
        assert [hub.say("export", number, *place) for number in range(3, 12)] == exports
    assert sql(store, "SELECT * FROM pragma_freelist_count, pragma_auto_vacuum") == [(0, 2)]


def test_each_nights_backup_replaces_the_last_and_its_runs_go_on(hub):
    calm = hub.solve(*SLOWLY, "--max-rounds", ROUNDS)
    assert hub.ask("backup", "it's a copy", *STATE) == {"runs": 1}
    paused = hub.half_done()
    hub.ask("delete", hub.solve()["run"])
    assert hub.ask("backup", "it's a copy", *STATE) == {"runs": 2}
    assert (hub.folder / "it's a copy").stat().st_mode & 0o777 == 0o600
    assert "already using" in hub.refusal("restore", "it's a copy", *STATE, status=1)
    hub.stop("coordinator", kill=True)
    assert "holds a store already" in hub.refusal("restore", "it's a copy", *STATE)
    (hub.folder / "state/runs.sqlite").unlink()
    assert "holds a store already" in hub.refusal("restore", "it's a copy", *STATE), "its log"
    shutil.rmtree(hub.folder / "state")

    assert hub.ask("restore", "it's a copy", *STATE) == {"runs": 2}
    hub.coordinator()
    assert hub.ask("result", 1) == calm
    hub.ask("resume", paused)
    assert outcome(hub.result(paused)) == outcome(calm)
    assert hub.solve()["run"] == paused + 2


def test_a_backup_that_fails_costs_no_file(hub):
    hub.solve()
    hub.ask("backup", "copy", *STATE)
    (hub.folder / "cut").write_bytes((hub.folder / "copy").read_bytes()[:-8192])
    files = {name: (hub.folder / name).read_bytes() for name in ("copy", "pair.json")}
    assert "only an earlier backup" in hub.refusal("backup", "pair.json", *STATE)
    assert "state folder" in hub.refusal("backup", "state/runs.sqlite", *STATE)
    assert "not a plain file" in hub.refusal("backup", "state", *STATE)
    assert "No such file" in hub.refusal("backup", "absent/copy", *STATE)
    assert "full" in hub.refusal(
        "backup", "copy", *STATE, status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40000, 40000)))
    assert {name: (hub.folder / name).read_bytes() for name in files} == files
    assert not list(hub.folder.glob("*draft*"))
    for name in ("cut", "pair.json", "absent"):
        assert name in hub.refusal("restore", name, "--state", "new")
    assert not (hub.folder / "new").exists()
    hub.ask("restore", "copy", "--state", "new")
    assert "own store" in hub.refusal("backup", "state/runs.sqlite", "--state", "new")


@pytest.fixture
def open_folder():
    """Unlike pytest's own, another user can reach it."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        yield Path(folder)


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to be two users")
def test_what_root_copies_in_is_refused_and_what_it_restores_is_served(hub, open_folder):
    hub.solve()
    hub.ask("backup", open_folder / "copy", *STATE)
    program = shutil.copy(BUILD / "entente-coordinator", open_folder)
    state = open_folder / "state"
    state.mkdir()
    os.chown(state, NOBODY, NOBODY)
    Path(shutil.copy(open_folder / "copy", state / "runs.sqlite")).chmod(0o644)
    daemon = {"user": NOBODY, "group": NOBODY, "env": {}}
    done = subprocess.run([program, "--bind", "ipc://hub", *STATE], cwd=open_folder, text=True,
                          capture_output=True, timeout=PATIENCE, **daemon)
    assert done.returncode == 2
    assert re.search("cannot write the store .* belongs to user 0", done.stderr), done.stderr

    for path in state.iterdir():
        path.unlink()
    with PairHub(open_folder) as restored:
        restored.ask("restore", "copy", *STATE)
        restored.ask("status", *STATE)
        restored.ask("prune", "--keep", 1, *STATE)
        restored.build = open_folder
        restored.coordinator(**daemon)
        restored.build = BUILD
        assert restored.submit() == 2


def fill(folder):
    with pytest.raises(OSError) as caught, (folder / "filler").open("ab", 0) as file:
        for _ in range(4096):
            file.write(bytes(4096))
    assert caught.value.errno == errno.ENOSPC


def test_on_a_full_disk_all_say_paused_and_pruning_mends_it(tmp_path):
    small_disk = ["unshare", "--mount", "--map-root-user", "sh", "-c",
                  'mount -t tmpfs -o size=12m disk state && exec "$@"', "sh"]
    (tmp_path / "state").mkdir()
    if subprocess.run([*small_disk, "true"], cwd=tmp_path).returncode:
        pytest.skip("this user cannot mount a small disk")
    with PairHub(tmp_path) as hub:
        hub.coordinator(within=small_disk)
        hub.teams()
        state = Path(f"/proc/{hub.processes['coordinator'].pid}/cwd/state")
        calm = hub.solve(*SLOWLY, "--max-rounds", 10)
        large = hub.write("large.json", changed(description="long " * 600_000))
        hub.solve(*SLOWLY, "--max-rounds", 1, file=large)
        hub.ask("prune", "--keep", 9)
        wait_for((state / "runs.reserve").exists, hub.log)
        hub.stop("b")
        number = hub.submit(*SLOWLY, "--max-rounds", 10)
        fill(state)
        hub.worker("b", "pair.json")
        status = hub.until(number, lambda status: status["status"] == "paused")
        result = hub.ask("result", number)
        assert "the disk is full" in status["message"]
        assert (result["status"], result["message"]) == ("paused", status["message"])
        assert "the disk is full" in hub.say("report", number)
        assert "the disk is full" in hub.refusal("submit", "pair.json")

        assert hub.ask("prune", "--keep", 0)["freed_bytes"] > 3e6
        assert outcome(hub.result(number)) == outcome(calm)


def test_a_coordinator_that_a_message_took_past_its_memory_limit_recovers(hub):
    """The test kills it as the unit's MemoryMax would, and starts it as Restart would."""
    calm = hub.solve(*SLOWLY, "--max-rounds", ROUNDS)
    number = hub.half_done()
    coordinator = hub.processes["coordinator"]
    limit = megabytes(coordinator, "VmHWM") + 32
    hub.stop("b")
    hub.ask("resume", number)
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger = 0
        peer.connect(f"ipc://{hub.folder}/hub")
        peer.send_multipart([bytes(1 << 20)] * 64, copy=False)
        wait_for(lambda: megabytes(coordinator, "VmHWM") > limit, hub.log)
        hub.stop("coordinator", kill=True)
    hub.coordinator()
    hub.worker("b", "pair.json")
    assert outcome(hub.result(number)) == outcome(calm)


def test_a_worker_deletes_only_its_own_old_designs_and_only_when_told(hub):
    designs = hub.folder / "own/designs"

    def serve(*flags):
        hub.stop("a")
        hub.worker("a", "pair.json", "--state", "own", *flags)
        hub.solve()
        return {path.name for path in designs.iterdir()}

    serve()
    old = {"a-run-1.json", "a-run-1.2.json", "a-run-1-case-3.json"}
    spared = {"a-run-1-best.json", "a-run-7.json", "a-run-8.json", "b-run-1.json"}
    design = (designs / "a-run-1.json").read_text()
    others = {"a-run-7.json": "a note", "a-run-8.json": design.replace('"a"', '"b"')}
    for name in old | spared:
        (designs / name).write_text(others.get(name, design))
        os.utime(designs / name, (0, time.time() - 31 * 86400))
    assert serve() == old | spared | {"a-run-2.json"}
    os.utime(designs / "a-run-2.json", (0, time.time() - 29 * 86400))
    assert serve("--keep-designs", "30d") == spared | {"a-run-2.json", "a-run-3.json"}
    assert set(re.findall(r"deleted \S*designs/(\S+),", hub.log("a"))) == old


@pytest.mark.parametrize("flags", [["30", *STATE], ["0d", *STATE], ["6m", *STATE], ["30d"]])
def test_a_doubtful_age_for_designs_is_refused(tmp_path, flags):
    done = subprocess.run([BUILD / "entente-worker", "a.json", "--connect", "ipc://hub",
                           "--keep-designs", *flags], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "--keep-designs" in done.stderr
