"""The shape of the source tree, as docs/architecture.md and docs/glossary.md describe it."""
import json
import os
import re
import subprocess
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ENTENTE_BUILD", ROOT / "build")).resolve()
LIBRARIES = ("common", "protocol")

# Each part's folders from the bottom up. A folder may use those before it, and the libraries.
# Folders in one string do not use each other, and "." is the part's own, which holds main.c.
ORDER = {
    "common": ["base", "json units sqlite", "formula", "study", "qp", "numerics", "block"],
    "protocol": ["messages", "transport"],
    "coordinator": ["method", "method/joint", "method/verdict", "method/penalty",
                    "method/sqp method/admm method/atc", "state", "store explore", "run", "web",
                    "service", "."],
    "worker": ["include/entente python", "adapters", "model", "tasks", "session local", "."],
    "cli": ["output local_cluster", "commands", "."],
}
LIBRARY_USERS = {
    "cjson/": ("common/json/json.h",),
    "utf8proc.h": ("common/base/utf8.c", "common/json/path.c"),
    "udunits2.h": ("common/units/",),
    "nlopt.h": ("common/numerics/optimizer.c",),
    "zmq.h": ("protocol/transport/",),
    "suitesparse/": ("common/qp/kkt.c",),
    "microhttpd.h": ("coordinator/web/http.c",),
    "systemd/": ("coordinator/service/supervisor.c",),
    "sqlite3.h": ("common/sqlite/database.c",),
}

SOURCES = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
           for part in ORDER for path in sorted((ROOT / part).rglob("*.[ch]"))}


def includes(opening):
    """Pairs of a file and what it includes after that opening quote or bracket."""
    return [(path, name) for path, text in SOURCES.items()
            for name in re.findall(rf'#include {opening}(.*)[">]', text)]


def calls():
    """Pairs of a file and one whose functions it names, as the linker sees them."""
    objects = {}
    for command in json.loads((BUILD / "compile_commands.json").read_text()):
        path = os.path.relpath(BUILD / command["file"], ROOT)
        if path in SOURCES:
            objects[command["output"]] = path
    listing = subprocess.run(["nm", "--portability", "--print-file-name", *objects], cwd=BUILD,
                             check=True, capture_output=True, text=True).stdout
    symbols = re.findall(r"^(\S+): (\w+) ([TU])", listing, re.MULTILINE)
    homes = {name: objects[file] for file, name, kind in symbols if kind == "T"}
    return [(objects[file], homes[name]) for file, name, kind in symbols
            if kind == "U" and name in homes]


@pytest.fixture(scope="module")
def uses():
    included, called = includes('"'), calls()
    assert included and called
    return sorted({*included, *called})


def place(path):
    """A file's part, its folder there, and the folder's height; None if it is not in ORDER."""
    part, _, folder = os.path.dirname(path).partition("/")
    heights = {name: height for height, names in enumerate(ORDER.get(part, ()))
               for name in names.split()}
    return part, folder, heights.get(folder or ".")


def may_use(user, used):
    (part, folder, height), (used_part, used_folder, used_height) = place(user), place(used)
    if height is None or used_height is None:
        return False
    if part == used_part:
        return folder == used_folder or used_height < height
    return used_part in LIBRARIES and part != "common"


def test_every_file_is_in_a_folder_of_the_order():
    assert [path for path in SOURCES if place(path)[2] is None] == []
    assert {os.path.basename(path) for path in SOURCES if path.count("/") == 1} == {"main.c"}


def test_folders_use_only_those_below(uses):
    assert [pair for pair in uses if not may_use(*pair)] == []


def test_no_files_use_each_other_in_a_circle(uses):
    graph = defaultdict(set)
    for user, used in uses:
        graph[user].add(used)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" uses ".join(reversed(error.args[1])))


def test_each_library_stays_behind_its_module():
    for library, allowed in LIBRARY_USERS.items():
        users = [path for path, name in includes("<") if name.startswith(library)]
        assert users, library
        assert [path for path in users if not path.startswith(allowed)] == [], library


def retired_words():
    """Those in backquotes in the last column of the glossary's tables."""
    rows = re.findall(r"^\|.*\|(.*)\|$", (ROOT / "docs/glossary.md").read_text("utf-8"), re.M)
    words = set(re.findall(r"`(\w+)`", " ".join(rows)))
    assert words
    return words | {word + "s" for word in words}


def test_no_file_or_identifier_has_a_retired_word():
    """Strings are left alone, since stored and sent names never change, and so is libc's name."""
    not_ours = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|sem_post""",
                          re.DOTALL)
    retired, found = retired_words(), []
    for path, text in SOURCES.items():
        words = set(re.findall("[a-z]+", f"{path} {not_ours.sub(' ', text)}".lower()))
        found += [(path, word) for word in words & retired]
    assert found == []
