"""Joins the page's files into one HTML document, and writes it as C.

Usage: embed.py LIBRARY.js PAGE.html STYLE.css... SCRIPT.js... OUTPUT.c

The content security policy names the one script and the one style by their
hashes, so a browser runs nothing else, whatever a study's text may hold.
"""

import base64
import hashlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path


def source_hash(text: str) -> str:
    digest = hashlib.sha256(text.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"


def c_array(name: str, text: str) -> str:
    """A list of bytes, since C promises only short string literals."""
    data = text.encode() + b"\0"
    rows = (",".join(map(str, data[at:at + 24]))
            for at in range(0, len(data), 24))
    return (f"static const unsigned char {name}[] = {{\n"
            + ",\n".join(rows) + "};\n"
            + f"const char *const assets_{name} = (const char *){name};\n")


def join(paths: Sequence[str], suffix: str) -> str:
    return "\n".join(Path(path).read_text(encoding="utf-8")
                     for path in paths if path.endswith(suffix))


def main(library_path: str, *paths: str, output: str) -> None:
    library = re.sub(r"//# sourceMappingURL=.*", "", Path(library_path).read_text(encoding="utf-8"))
    page, style, own = (join(paths, suffix) for suffix in (".html", ".css", ".js"))
    script = f"{library}\n(() => {{\n'use strict';\n{own}}})();\n"
    if re.search("</script|<!--", script, re.IGNORECASE):
        sys.exit("the script cannot stand inside an HTML document")
    policy = (f"default-src 'none'; script-src {source_hash(script)}; "
              f"style-src {source_hash(style)}; img-src data:; "
              "connect-src 'self'; base-uri 'none'; form-action 'none'")
    parts = {"policy": policy, "style": style, "script": script}
    placeholder = re.compile(r"\{\{(\w+)\}\}")
    head, tail = (placeholder.sub(lambda name: parts[name[1]], half)
                  for half in page.split("{{data}}"))
    Path(output).write_text(
        '#include "coordinator/web/assets.h"\n' + c_array("policy", policy)
        + c_array("head", head) + c_array("tail", tail), encoding="ascii")


if __name__ == "__main__":
    main(*sys.argv[1:-1], output=sys.argv[-1])
