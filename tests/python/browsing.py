"""A coordinator that serves its page, and a headless Chromium to look at it."""
import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ENTENTE_BUILD", SOURCE / "build")).resolve()
PATIENCE = 120

# Weights that are tiny and never grow keep these two apart for as many rounds as are allowed.
ENDLESS = {
    "name": "endless",
    "disciplines": {
        "low": {"inputs": {"x": {"lower": 0, "upper": 1, "start": 0.5}}, "minimize": "x^2"},
        "high": {"inputs": {"x": {"lower": 0, "upper": 9, "start": 5}}, "minimize": "(x - 3)^2"},
    },
    "links": [{"target": "low.x", "response": "high.x"}],
    "method": {"name": "atc", "schedule": "parallel", "beta": 1, "initial_weight": 1e-3,
               "alpha": 1e-9, "tolerance": 1e-12, "max_rounds": 10_000_000},
}


def eventually(probe):
    """The probe's first true answer."""
    deadline = time.monotonic() + PATIENCE
    while not (answer := probe()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.03)
    return answer


class Site:
    """A coordinator with its page on loopback, and the workers that a test adds."""

    def __init__(self, folder, *flags):
        self.folder = Path(folder)
        self.state = self.folder / "state"
        self.endpoint = f"ipc://{self.folder}/socket"
        self.processes = []
        self.start("entente-coordinator", "--bind", self.endpoint, "--state", self.state,
                   "--http", "127.0.0.1:0", "--log-level", "error", *flags)
        self.url = json.loads(self.entente("status", "--json", "--timeout", PATIENCE))["http"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            process.wait(PATIENCE)

    def start(self, program, *words):
        self.processes.append(subprocess.Popen([BUILD / program, *map(str, words)]))

    def entente(self, *words, statuses=(0,)):
        done = subprocess.run([BUILD / "entente", *map(str, words), "--connect", self.endpoint],
                              capture_output=True, text=True)
        assert done.returncode in statuses, done.stderr
        return done.stdout

    def write(self, study):
        path = self.folder / f"study-{len(self.processes)}.json"
        path.write_text(json.dumps(study))
        return path

    def serve(self, study, *names):
        for name in names or json.loads(Path(study).read_text())["disciplines"]:
            self.start("entente-worker", study, "--discipline", name, "--connect", self.endpoint,
                       "--default-share", "design,sensitivities", "--quiet")

    def submit(self, study, *flags):
        return int(self.entente("submit", study, *flags))

    def solve(self, study, *flags):
        return json.loads(self.entente("submit", study, "--wait", "--json", *flags,
                                       statuses=(0, 1)))


class Browser(webdriver.Chrome):
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update",
                     "disable-dev-shm-usage", "hide-scrollbars", "window-size=1400,1000"):
            options.add_argument(f"--{flag}")
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        super().__init__(service=Service(shutil.which("chromedriver")), options=options)

    def texts(self, selector):
        return self.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)",
            selector)

    def text(self, selector):
        return "\n".join(self.texts(selector))

    def number(self, selector):
        return float(re.sub("[,–]", "", self.text(selector)) or "nan")

    def await_text(self, selector, wanted):
        eventually(lambda: wanted in self.text(selector))

    def press(self, selector):
        self.find_element("css selector", selector).click()

    def complaints(self):
        """The console's warnings and errors since the last call."""
        return [entry["message"] for entry in self.get_log("browser")
                if entry["level"] in ("WARNING", "SEVERE")]

    def look(self, width, scheme="light", height=1000):
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        self.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})
