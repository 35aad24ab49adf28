"""Usage: manual.py VERSION SOURCE PAGE

Writes a man page, so that none can fall behind the product. SOURCE is a program, whose --help
becomes a page in section 1, or a file's JSON Schema, which becomes one in section 5.
"""
import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterator

Schema = dict[str, Any]

PAGES = ["entente.1", "entente-coordinator.1", "entente-worker.1", "entente-study.5",
         "entente-discipline.5"]
FILES = {
    "entente-coordinator": {
        "/etc/entente/coordinator.json": "The settings of entente-coordinator.service.",
        "/etc/entente/coordinator.key_secret": "Its secret key.",
        "/etc/entente/authorized/": "The public keys that it admits.",
        "/var/lib/entente/": "Its runs.",
    },
    "entente-worker": {
        "/etc/entente/workers/NAME.conf":
            "FILE, CONNECT and OPTIONS for entente-worker@NAME.service.",
        "/etc/entente/workers/NAME.key_secret": "Its secret key.",
        "/etc/entente/coordinator.key": "The coordinator's public key.",
        "/var/lib/entente-worker/NAME/": "Its state.",
    },
}
TYPES = {"array": "list", "boolean": "true | false"}


def escape(text: str) -> str:
    for plain, roff in (("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("`", r"\(ga"),
                        ("^", r"\(ha"), ("~", r"\(ti")):
        text = text.replace(plain, roff)
    return re.sub(r"(?m)^\.", r"\\&.", text)


def entry(term: str, text: str, detail: str = "") -> list[str]:
    tag = rf"\fB{escape(term)}\fR" + (rf" \fI{escape(detail)}\fR" if detail else "")
    return [".TP", tag, escape(text) or r"\&"]


class Help:
    """The output of --help: usage lines, a summary, paragraphs, and titled indented blocks."""

    def __init__(self, *command: str) -> None:
        text = subprocess.run([*command, "--help"], check=True, stdout=subprocess.PIPE, text=True)
        usage, summary, *rest = text.stdout.strip().split("\n\n")
        self.usage = [line.strip() for line in usage.removeprefix("Usage:").splitlines()]
        self.summary = " ".join(summary.split()).rstrip(".")
        self.paragraphs = [f"{self.summary}."]
        self.blocks: dict[str, str] = {}
        for part in rest:
            if titled := re.fullmatch(r"([\w ]+):\n(  .*)", part, re.DOTALL):
                self.blocks[titled[1]] = titled[2]
            else:
                self.paragraphs.append(part)

    def entries(self, title: str) -> Iterator[tuple[str, str]]:
        for item in re.split(r"\n(?=  \S)", self.blocks[title]):
            term, *text = re.split(r"\s{2,}", item.strip())
            yield term, " ".join(text)

    def synopsis(self) -> str:
        return "\n.br\n".join(rf"\fB{escape(line)}\fR" for line in self.usage)

    def description(self) -> str:
        return "\n.PP\n".join(map(escape, self.paragraphs))

    def block(self, title: str) -> list[str]:
        if title == "Examples":
            return [".EX", escape(re.sub(r"(?m)^  ", "", self.blocks[title])), ".EE"]
        lines = []
        for term, text in self.entries(title):
            flag = re.fullmatch(r"(.*--\S+) (\S+)", term)
            lines += entry(flag[1], text, flag[2]) if flag else entry(term, text)
        return lines


def command_section(program: str, command: str) -> list[str]:
    page = Help(program, command)
    lines = [f".SS {command}", page.synopsis(), ".PP", page.description()]
    for title in page.blocks:
        lines += [".PP", f"{title}:", ".RS", *page.block(title), ".RE"]
    return lines


def program_page(name: str, program: str) -> list[str]:
    page = Help(program)
    summary = page.summary[0].lower() + page.summary[1:]
    lines = [".SH NAME", escape(f"{name} - {summary}"), ".SH SYNOPSIS", page.synopsis(),
             ".SH DESCRIPTION", page.description()]
    for title in page.blocks:
        lines.append(f".SH {title.upper()}")
        if title == "Commands":
            for command, _ in page.entries(title):
                lines += command_section(program, command)
        else:
            lines += page.block(title)
    if name in FILES:
        lines.append(".SH FILES")
        for path, text in FILES[name].items():
            lines += entry(path, text)
    return lines


def forms(value: Schema, definitions: Schema) -> list[str]:
    """What may stand at a key. An object with keys of its own goes by its section's name."""
    if "$ref" in value:
        name = re.sub(r".*/|\.schema\.json", "", value["$ref"])
        if name not in definitions or "properties" in definitions[name]:
            return [name.upper()]
        return forms(definitions[name], definitions)
    if "enum" in value or "const" in value:
        return [json.dumps(choice) for choice in value.get("enum", [value.get("const")])]
    if "type" not in value:
        choices = value.get("anyOf", []) + value.get("oneOf", [])
        return [form for choice in choices for form in forms(choice, definitions)]
    if value["type"] == "array" and "items" in value:
        return [f"[{' | '.join(forms(value['items'], definitions))}, ...]"]
    if isinstance(members := value.get("additionalProperties"), dict):
        return [f"{{name: {' | '.join(forms(members, definitions))}, ...}}"]
    kinds = value["type"] if isinstance(value["type"], list) else [value["type"]]
    return [TYPES.get(kind, kind) for kind in kinds]


def file_page(name: str, schema: Schema) -> list[str]:
    kind = name.removeprefix("entente-")
    definitions = schema["$defs"]
    lines = [".SH NAME", escape(f"{name} - the keys of an Entente {kind} file"), ".SH DESCRIPTION",
             escape(f"A {kind} file is one JSON object, {kind.upper()} below. \"entente init\" "
                    "writes an example,\nand \"entente check\" tests a file.")]
    for title, form in {kind: schema, **definitions}.items():
        if "properties" in form:
            lines.append(f".SS {title.upper()}")
        for key, value in form.get("properties", {}).items():
            referred = definitions.get(value.get("$ref", "").split("/")[-1], {})
            text = value.get("description", referred.get("description", ""))
            required = " Required." if key in form.get("required", []) else ""
            lines += entry(key, (text + required).strip(), " | ".join(forms(value, definitions)))
    return lines


def main(version: str, source: str, target: str) -> None:
    page = Path(target)
    name, section = page.stem, page.suffix[1:]
    if section == "5":
        body = file_page(name, json.loads(Path(source).read_text(encoding="utf-8")))
    else:
        body = program_page(name, str(Path(source).resolve()))
    others = [f".BR {escape(other[:-2])} ({other[-1]})" for other in PAGES if other != page.name]
    lines = [f'.TH {name.upper()} {section} "" "Entente {version}" "Entente Manual"', ".nh",
             ".ad l", *body, ".SH SEE ALSO", ",\n".join(others), ".PP",
             "The whole manual is in share/doc/entente, under the prefix that Entente is in."]
    page.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
