"""The coordinator's cost as studies grow, beside a bare ZeroMQ echo, and over 100,000 rounds.

Each study is solved twice over loopback TCP: once through a tap that records its messages, and
once directly while the coordinator's CPU time is taken. tests/bench/echo.c then replays the record.
"""
import json
import re
import resource
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from itertools import permutations
from pathlib import Path
from types import SimpleNamespace

import zmq

from harness import BUILD, QUICK, heading, memory_mb, table, target
from tests.jet import model
from tests.problems.generate import generate, write_apart

ANY_PORT = "tcp://127.0.0.1:*"
MOST_TIMES_ECHO, MOST_FOR_TENFOLD = 3, 15
# Disciplines, elements in a link, method, and starts, which make a short run long enough to time.
CASES = [(10, 1, "adaptive", 20), (100, 1, "adaptive", 2), (1000, 1, "adaptive", 1),
         (10, 1, "sensitivity", 40), (100, 1, "sensitivity", 4), (1000, 1, "sensitivity", 1),
         (4, 100, "sensitivity", 4), (4, 1000, "sensitivity", 1)]
QUICK_CASES = [(3, 1, "adaptive", 1), (10, 1, "adaptive", 1), (2, 100, "sensitivity", 1)]
STUBBORN = {"name": "stubborn", "links": [{"target": "a.x", "response": "b.x"}], "disciplines": {
    "a": {"inputs": {"x": {"start": 2}}, "minimize": "(x - 1)^2"},
    "b": {"inputs": {"x": {"start": 2}}, "minimize": "(x - 3)^2"}}}


class Processes(ExitStack):
    """Kills all before it waits for any, which for a thousand is far quicker."""

    def __init__(self):
        super().__init__()
        self.started = []

    def start(self, *command, **options):
        process = subprocess.Popen(list(map(str, command)), text=True, **options)
        self.started.append(self.enter_context(process))
        return process

    def __exit__(self, *details):
        for process in self.started:
            process.kill()
        return super().__exit__(*details)


def await_log(log, text, count=1):
    deadline = time.monotonic() + 600
    while log.read_text().count(text) < count:
        assert time.monotonic() < deadline, f"no '{text}' in:\n{log.read_text()[-2000:]}"
        time.sleep(0.05)


@contextmanager
def coordinator(folder, *flags):
    log = Path(tempfile.mkdtemp(dir=folder)) / "log"
    with Processes() as stack:
        process = stack.start(BUILD / "entente-coordinator", "--bind", ANY_PORT, *flags,
                              "--state", log.parent, stderr=stack.enter_context(log.open("w")))
        await_log(log, "listening on")
        endpoint = re.search(r"listening on (\S+)", log.read_text())[1]
        yield SimpleNamespace(pid=process.pid, endpoint=endpoint, log=log, stack=stack)


def discipline_files(study):
    return [study.parent / file for file in json.loads(study.read_text())["disciplines"].values()]


def start_workers(stack, files, endpoint):
    for file in files:
        stack.start(BUILD / "entente-worker", file, "--connect", endpoint,
                    "--default-share", "sensitivities", "--quiet", stderr=subprocess.DEVNULL)


def operate(daemon, *words):
    command = [BUILD / "entente", *words, "--connect", daemon.endpoint, "--timeout", 120]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.stdout, done.stderr
    return done.stdout


def cpu_seconds(pid):
    """Of all its threads, through the clock that clock_getcpuclockid(3) would give."""
    return time.clock_gettime(~pid << 3 | 2)


def lasting_cpu_seconds(pid):
    """Of the threads that are still there: without those on which large methods advanced."""
    return sum(int(file.read_text().split()[0]) / 1e9
               for file in Path(f"/proc/{pid}/task").glob("*/schedstat"))


class Tap:
    """Stands between the workers and the coordinator, and keeps each one's tasks and replies."""

    def __init__(self, daemon, count):
        self.daemon, self.context, self.poller = daemon, zmq.Context(), zmq.Poller()
        self.context.set(zmq.MAX_SOCKETS, 2 * count + 10)
        daemon.stack.callback(self.context.destroy, linger=0)
        self.front = self.context.socket(zmq.ROUTER)
        self.front.backlog = count
        self.front.bind(ANY_PORT)
        self.poller.register(self.front, zmq.POLLIN)
        self.lines = {}  # by the worker's route, and by the socket that stands in for it

    def line_to(self, route):
        if route not in self.lines:
            back = self.context.socket(zmq.DEALER)
            back.connect(self.daemon.endpoint)
            self.poller.register(back, zmq.POLLIN)
            self.lines[route] = self.lines[back] = SimpleNamespace(route=route, back=back, kept=[])
        return self.lines[route]

    def forward(self, socket):
        if socket is self.front:
            route, message = socket.recv_multipart()
            line = self.line_to(route)
            line.back.send(message)
        else:
            line, message = self.lines[socket], socket.recv()
            self.front.send_multipart([line.route, message])
        if re.search(rb'"type":"(task|reply)"', message[:40]):
            line.kept.append(message)

    def relay_while(self, condition):
        while condition():
            for socket, _ in self.poller.poll(100):
                while socket.get(zmq.EVENTS) & zmq.POLLIN:
                    self.forward(socket)


def record(folder, study, count, flags):
    """The tap is slow, so no heartbeat is awaited."""
    with coordinator(folder, "--heartbeat", 3600) as daemon:
        tap = Tap(daemon, count)
        operate(daemon, "submit", study, *flags)
        for started, file in enumerate(discipline_files(study)):
            start_workers(daemon.stack, [file], tap.front.last_endpoint.decode())
            tap.relay_while(lambda: len(tap.lines) <= 2 * (started - 20))
        tap.relay_while(lambda: "has ended" not in daemon.log.read_text())
        return [line.kept for key, line in tap.lines.items() if key is line.back]


def replay(folder, scripts):
    """The CPU seconds of the echo's central process."""
    paths = [folder / f"script-{i}" for i in range(len(scripts))]
    for path, script in zip(paths, scripts):
        path.write_bytes(b"\n".join([*script, b""]))
    with Processes() as stack:
        centre = stack.start(BUILD / "tests/echo", "ask", ANY_PORT, *paths, stdout=subprocess.PIPE)
        endpoint = centre.stdout.readline().strip()
        for path in paths:
            stack.start(BUILD / "tests/echo", "answer", endpoint, path)
        return float(centre.stdout.readline())


def solve(folder, study, count, flags):
    with coordinator(folder) as daemon:
        start_workers(daemon.stack, discipline_files(study), daemon.endpoint)
        await_log(daemon.log, "has connected", count)
        cpu, lasting = cpu_seconds(daemon.pid), lasting_cpu_seconds(daemon.pid)
        began = time.perf_counter()
        operate(daemon, "submit", study, *flags)
        await_log(daemon.log, "has ended")
        cost = SimpleNamespace(cpu=cpu_seconds(daemon.pid) - cpu,
                               service=lasting_cpu_seconds(daemon.pid) - lasting,
                               wall=time.perf_counter() - began, memory=memory_mb(daemon.pid))
        return json.loads(operate(daemon, "result", "--json")), cost


def measure(count, size, method, starts):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        document, optimum = generate("chain", count, size=size)
        study = write_apart(document, folder)
        flags = ["--method", method, "--starts", starts]
        result, cost = solve(folder, study, count, flags)
        scripts = record(folder, study, count, flags)
        echo = replay(folder, scripts)
    rounds = sum(attempt["rounds"] for attempt in result["runs"])
    return SimpleNamespace(
        count=count, size=size, method=method, status=result["status"], rounds=rounds / starts,
        error=abs(result["objective"] / optimum - 1), memory=cost.memory,
        wall=cost.wall / rounds, cpu=cost.cpu / rounds, echo=echo / rounds,
        service=cost.service / rounds,
        bytes=sum(len(message) for script in scripts for message in script) / rounds)


def report_growth(rows):
    for small, large in permutations(rows, 2):
        growth = sorted([large.count / small.count, large.size / small.size])
        if small.method == large.method and growth == [1, 10]:
            seconds, memory = large.cpu / small.cpu, large.memory / small.memory
            target(max(seconds, memory) <= MOST_FOR_TENFOLD,
                   f"{large.method}, {large.count} disciplines, links of {large.size}: ten times "
                   f"the study takes {seconds:.1f} times the coordinator's CPU for a round, and "
                   f"{memory:.1f} times its memory (at most {MOST_FOR_TENFOLD})")


def bench_growth():
    heading("Scale: a chain of disciplines, each a process; times are for one round")
    rows = [measure(*case) for case in (QUICK_CASES if QUICK else CASES)]
    table(["method", "disciplines", "link size", "status", "error", "rounds", "messages, kB",
           "wall, ms", "coordinator's CPU, ms", "echo's CPU, ms", "ratio",
           "ratio without the method's thread", "peak, MB"],
          [[row.method, row.count, row.size, row.status, f"{row.error:.0e}", f"{row.rounds:.0f}",
            f"{row.bytes / 1e3:.0f}", f"{row.wall * 1e3:.1f}", f"{row.cpu * 1e3:.2f}",
            f"{row.echo * 1e3:.2f}", f"{row.cpu / row.echo:.1f}", f"{row.service / row.echo:.1f}",
            f"{row.memory:.0f}"] for row in rows])
    solved = sum(row.status == "converged" and row.error < 1e-3 for row in rows)
    target(solved == len(rows), f"{solved} of {len(rows)} studies converge to within 1e-3")
    report_growth(rows)
    for row in rows:
        target(row.cpu <= MOST_TIMES_ECHO * row.echo,
               f"{row.method}, {row.count} disciplines, links of {row.size}: the coordinator costs "
               f"{row.cpu / row.echo:.1f} times the echo (at most {MOST_TIMES_ECHO})")


def bench_inner_exchanges():
    heading("The jet with four private teams; times are for one exchange")
    with tempfile.TemporaryDirectory() as name:
        folder, count = Path(name), len(model.FILES)
        for team, file in model.FILES.items():
            (folder / f"{team}.json").write_text(json.dumps(file | {"share": "links"}))
        study = Path(shutil.copy(model.FOLDER / "b.json", folder))
        result, cost = solve(folder, study, count, [])
        scripts = record(folder, study, count, [])
        echo = replay(folder, scripts)
    exchanges = result["exchanges"]
    size = sum(len(message) for script in scripts for message in script)
    table(["exchanges", "messages, kB", "wall, ms", "coordinator's CPU, ms", "echo's CPU, ms"],
          [[exchanges, f"{size / exchanges / 1e3:.0f}",
            *(f"{1e3 * seconds / exchanges:.2f}" for seconds in (cost.wall, cost.cpu, echo))]])
    target(cost.cpu <= MOST_TIMES_ECHO * echo, f"private teams: the coordinator costs "
           f"{cost.cpu / echo:.1f} times the echo (at most {MOST_TIMES_ECHO})")


def bench_endurance():
    """With fixed and tiny weights, the paper's method creeps on for as long as it is let."""
    total = 2000 if QUICK else 100_000
    heading(f"The coordinator's memory over {total:,} rounds of one run")
    samples = []
    with tempfile.TemporaryDirectory() as name, coordinator(name) as daemon:
        study = write_apart(STUBBORN, Path(name))
        start_workers(daemon.stack, discipline_files(study), daemon.endpoint)
        operate(daemon, "submit", study, "--method", "atc", "--schedule", "parallel", "--beta", 1,
                "--alpha", 1e-6, "--tolerance", 1e-9, "--max-rounds", 2 * total)
        for mark in (total * tenths // 10 for tenths in (1, 3, 5, 7, 10)):
            while (status := json.loads(operate(daemon, "status", 1, "--json")))["rounds"] < mark:
                assert not status["ended"], status
                time.sleep(0.2)
            store = sum(file.stat().st_size for file in daemon.log.parent.glob("runs.*"))
            samples.append((status["rounds"], memory_mb(daemon.pid, "VmRSS"), store / 1e6))
    table(["rounds", "resident, MB", "store, MB"],
          [[f"{rounds:,}", f"{memory:.2f}", f"{store:.0f}"] for rounds, memory, store in samples])
    growth = samples[-1][1] - samples[1][1]
    target(growth < 0.5, f"memory grows by {growth:.2f} MB over the last 70% of the rounds (flat)")


if __name__ == "__main__":
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    bench_growth()
    bench_inner_exchanges()
    bench_endurance()
