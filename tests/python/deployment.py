"""What the tests of installing and deploying have in common."""
import json
import os
import re
import subprocess
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ENTENTE_BUILD", SOURCE / "build")).resolve()
PATIENCE = 120
JET_TEAMS = ["aircraft", "propulsion", "aerodynamics", "structures"]
JET_WEIGHT = 34250.4


def run(*command, **options):
    """Returns stdout, and fails with all the output unless the command succeeds."""
    done = subprocess.run([str(word) for word in command], stdin=subprocess.DEVNULL, text=True,
                          capture_output=True, errors="replace", **options)
    assert done.returncode == 0, f"{command}:\n{done.stdout[-8000:]}\n{done.stderr[-8000:]}"
    return done.stdout


def wait_for(condition, describe):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, describe()
        time.sleep(0.05)
    return value


def install(folder):
    """Installs the build below `folder`. Returns the prefix as configured, and where it now is."""
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", folder)
    options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
    prefix = next(option["value"] for option in options if option["name"] == "prefix")
    return prefix, folder / prefix.lstrip("/")


def assert_jet_solved(text):
    """`text` holds the result as it is printed for people."""
    assert re.search(r"\bconverged\b", text, re.IGNORECASE), text
    objective = float(re.search(r"^  objective +([\d.]+)", text, re.MULTILINE)[1])
    assert abs(objective * 1000 / JET_WEIGHT - 1) < 5e-4, text
