"""The page's routes as other programs read them, and who may read them."""
import csv
import io
import json
import re
import socket
import stat
import subprocess
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from browsing import BUILD, ENDLESS, PATIENCE, SOURCE, Site, eventually

ACROSS_UNITS = {
    "name": '=1+1"} 1\nforged <script>',
    "disciplines": {
        "a": {"inputs": {"v": {"start": [1, 2], "units": "m"}}, "minimize": "sum((v - 3)^2)"},
        "b": {"inputs": {"w": {"start": [5, 5], "units": "ft"}}, "minimize": "sum(w^2) / 10"}},
    "links": [{"target": "a.v", "response": "b.w"}],
}


def ask(site, path, method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", urlsplit(site.url).port, timeout=PATIENCE)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def get(site, path):
    response = ask(site, path)
    assert (response.status, response.getheader("Content-Type")) == (200, "application/json")
    return json.loads(response.text)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site")) as site:
        study = site.write(ACROSS_UNITS)
        site.serve(study)
        site.result = site.solve(study, "--starts", 2)
        yield site


def test_the_routes_agree_with_the_result(solved):
    result = solved.result
    assert get(solved, "/api/runs/1/result") == result
    assert [run["name"] for run in get(solved, "/api/runs")] == [ACROSS_UNITS["name"]]
    eventually(lambda: len(get(solved, "/api/status")["workers"]) == 2)
    view = get(solved, "/api/runs/1")
    assert view["study"]["links"] == ACROSS_UNITS["links"]
    assert view["result"]["links"] == result["links"]

    history = get(solved, "/api/runs/1/history?link=0&element=1")
    assert history["round"] == list(range(1, result["rounds"] + 1))
    assert history["objective"][-1] == result["objective"]
    assert history["links"][0]["response"][-1] == result["links"][0]["response_value"][1]
    assert get(solved, "/api/runs/1/history?first=2&last=3")["round"] == [2, 3]


def test_the_csv_is_the_same_by_every_way_and_exact(solved):
    text = solved.entente("export")
    assert text == ask(solved, "/api/runs/1/history.csv").text
    assert text == subprocess.check_output([BUILD / "entente", "export", "--state", solved.state],
                                           text=True)
    rows = list(csv.DictReader(io.StringIO(text), strict=True))
    for run in solved.result["runs"]:
        own = [row for row in rows if int(row["start"]) == run["attempt"]]
        assert len(own) == run["rounds"]
        assert float(own[-1]["objective"]) == run["objective"]
        assert float(own[-1]["b.w[1] (ft)"]) == run["disciplines"]["b"]["inputs"]["w"][1]
        assert float(own[-1]["gap a.v - b.w[0] (m)"]) == run["links"][0]["gap"][0]
    assert solved.entente("report") == ask(solved, "/api/runs/1/report.html").text


def test_metrics_and_health(solved):
    assert ask(solved, "/healthz").text == "ok\n"
    text = eventually(lambda: 'status="converged"' in (text := ask(solved, "/metrics").text)
                      and text)
    label = r'\w+="(?:[^"\\\n]|\\["\\n])*"'
    samples = [line for line in text.splitlines() if not line.startswith("#")]
    for line in samples:
        assert re.fullmatch(rf"entente_\w+\{{{label}(,{label})*\}} [-+.e\d]+", line), line
    assert len({line.rsplit(" ", 1)[0] for line in samples}) == len(samples)
    manual = (SOURCE / "docs/page.md").read_text()
    assert [name for name in re.findall(r"# TYPE (\w+)", text) if name not in manual] == []


@pytest.mark.parametrize("path, status", [
    ("/nothing", 404), ("/api/runs/2", 404), ("/api/runs/0", 404), ("/api/runs/-1", 404),
    ("/api/runs/1x", 404), ("/api/runs/", 404), ("/api/runs/99999999999999999999", 404),
    ("/../runs.db", 404), ("/api/runs?limit=0", 400), ("/api/runs/1/history?link=1", 400),
    ("/api/runs/1/history?link=0&element=2", 400), ("/api/runs/1/history?points=x", 400),
    ("/api/runs/1/history?start=3", 400), ("/api/runs/1/history?first=5&last=4", 400),
    ("/api/runs/1/history?first=4000000000", 200),
])
def test_a_bad_request_is_refused(solved, path, status):
    assert ask(solved, path).status == status


def test_it_is_read_only_and_serves_only_its_own_names(solved):
    page = ask(solved, "/", Host="localhost:1234")
    policy = page.getheader("Content-Security-Policy")
    assert page.status == 200 and "default-src 'none'" in policy and "unsafe" not in policy
    assert ask(solved, "/", "HEAD").status == 200
    assert {ask(solved, "/api/runs/1", method).status for method in ("POST", "DELETE")} == {405}
    for host in ("site.example", "localhost.site.example", "192.0.2.1"):
        assert ask(solved, "/api/runs", Host=host).status == 403


def test_beyond_loopback_it_needs_the_token(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), "--http", "0.0.0.0:0",
              "--http-host", "hub.example,other.example") as site:
        path = site.state / "http-token"
        token = path.read_text().strip()
        assert stat.S_IMODE(path.stat().st_mode) == 0o600 and token not in site.url
        for route in ("/", "/metrics", "/api/status", f"/?token={token[:-1]}", "/?token="):
            assert ask(site, route).status == 401
        assert ask(site, "/healthz").status == 200
        assert ask(site, "/metrics", Authorization=f"Bearer {token}").status == 200
        assert ask(site, "/metrics", Authorization=f"Bearer {token[::-1]}").status == 401
        cookie = ask(site, f"/?token={token}").getheader("Set-Cookie").split(";")[0]
        for host, status in (("hub.example:80", 200), ("192.0.2.1", 200), ("site.example", 403)):
            assert ask(site, "/api/status", Cookie=cookie, Host=host).status == status


def test_a_weak_token_is_refused(tmp_path):
    (tmp_path / "token").write_text("\n")
    done = subprocess.run([BUILD / "entente-coordinator", "--bind", "tcp://127.0.0.1:*", "--state",
                           tmp_path, "--http", "0", "--http-token", tmp_path / "token"],
                          capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2 and "a token has 16 to" in done.stderr


def stalled_request(site, text):
    """A connection that sends the text, and then takes next to nothing of an answer."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    connection.connect(("127.0.0.1", urlsplit(site.url).port))
    connection.sendall(text.encode())
    return connection


def test_slow_browsers_hold_up_neither_a_run_nor_the_page(tmp_path_factory):
    wide = json.loads(json.dumps(ENDLESS))
    for discipline in wide["disciplines"].values():
        discipline["inputs"]["fixed"] = {"size": 200, "lower": 0.7, "upper": 0.7, "start": 0.7}
        discipline["outputs"] = {"many": {"formula": "fixed * (x + 1 / 3)"}}
    wide["links"] = [{"target": "low.many", "response": "high.many"}]
    with Site(tmp_path_factory.mktemp("site")) as site:
        study = site.write(wide)
        site.serve(study)
        run = site.submit(study)

        def rounds():
            return get(site, f"/api/runs/{run}")["status"]["rounds"]

        eventually(lambda: rounds() > 120)
        stalled = [stalled_request(site, f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{end}")
                   for path in ("/", f"/api/runs/{run}/history.csv")
                   for end in ("", "\r\n") for _ in range(3)]
        seen = rounds()
        eventually(lambda: rounds() > seen + 20)
        site.entente("cancel", run)

        # The history is several pieces by now, which must join without a gap.
        text = site.entente("export")
        assert len(text) > 1 << 20 and text == ask(site, f"/api/runs/{run}/history.csv").text
        numbers = [int(row["round"]) for row in csv.DictReader(io.StringIO(text))]
        assert numbers == list(range(1, rounds() + 1))
    for connection in stalled:
        connection.close()
