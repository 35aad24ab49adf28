"""A run's result, as NumPy's arrays and as tables."""
from __future__ import annotations

import csv
import difflib
import html
import io
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._command import Ending
from ._errors import BadInput, Error, Interrupted, NotConvergedWarning, ResultWarning, RunFailed

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Table = dict[str, NDArray[Any]]

# Gives what the command "report" or "export" prints for a run.
Fetch = Callable[[str, int], str]


def as_array(value: Any) -> NDArray[Any]:
    """null becomes NaN."""
    import numpy  # not at the top, since the installed commands import this package
    return numpy.array(value, float)


def as_table(rows: list[dict[str, Any]], columns: list[str]) -> Table:
    import numpy
    return {column: numpy.array([row[column] for row in rows]) for column in columns}


def element_rows(names: dict[str, str], numbers: dict[str, Any],
                 **texts: str) -> Iterator[dict[str, Any]]:
    """A row for each element, whose names end in its index."""
    import numpy
    arrays = numpy.broadcast_arrays(*map(as_array, numbers.values()))
    for index in numpy.ndindex(arrays[0].shape):
        ending = str(list(index)) if index else ""
        yield {**{key: name + ending for key, name in names.items()}, **texts,
               **{key: array[index] for key, array in zip(numbers, arrays)}}


class Result:
    """`result["aero.span"]` is a value of the design, and `result.rounds` a field of the result.

    A table is a dict of columns, as `pandas.DataFrame` takes it.
    """

    def __init__(self, data: dict[str, Any], fetch: Fetch | None = None) -> None:
        self.data = data
        """The result as `entente run --json` prints it."""
        self._fetch = fetch

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("data", ()):
            raise AttributeError(f"this result has no field {name!r}")
        return self.data[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.data})

    def __reduce__(self) -> tuple[type[Result], tuple[dict[str, Any]]]:
        return Result, (self.data,)

    @property
    def status(self) -> str:
        return str(self.data["status"])

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def message(self) -> str:
        return str(self.data.get("message", ""))

    @property
    def objective(self) -> float:
        """NaN before the first round."""
        return float(as_array(self.data.get("objective")))

    @property
    def warnings(self) -> list[str]:
        """Inputs that changed nothing, outputs that never moved, what the verdict left untried."""
        return list(self.data.get("warnings", []))

    @cached_property
    def _values(self) -> dict[str, Any]:
        values = {}
        for owner, discipline in self.data.get("disciplines", {}).items():
            named = {name: entry["value"]
                     for name, entry in discipline.get("quantities", {}).items()}
            for name, value in {**named, **discipline.get("inputs", {}),
                                **discipline.get("outputs", {})}.items():
                values[f"{owner}.{name}"] = value
        return values

    def keys(self) -> list[str]:
        return list(self._values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __getitem__(self, name: str) -> Any:
        """A float, or an array of the variable's shape, in its owner's units."""
        if name in self._values:
            array = as_array(self._values[name])
            return array if array.ndim else float(array)
        owner = self.data.get("disciplines", {}).get(str(name).partition(".")[0])
        near = [known for known in self._values if known.partition(".")[2] == name]
        near = near or difflib.get_close_matches(str(name), self._values, 1)
        if self.cases:
            advice = "; each of its cases has a design, as in result.cases[0]"
        elif owner is not None and "inputs" not in owner:
            advice = "; of that team's design, it has only the quantities that the study names"
        else:
            advice = f"; did you mean {near[0]}?" if near else ""
        raise KeyError(f"the result has no {name}{advice}")

    @cached_property
    def design(self) -> Table:
        """A row for each number of each variable."""
        rows: list[dict[str, Any]] = []
        for qualified, value in self._values.items():
            owner, _, name = qualified.partition(".")
            discipline = self.data["disciplines"][owner]
            bounds = discipline.get("bounds", {}).get(name, {})
            units = discipline.get("units", {}).get(name) or discipline.get(
                "quantities", {}).get(name, {}).get("units", "")
            rows += element_rows({"name": qualified}, {
                "value": value, "lower": bounds.get("lower"), "upper": bounds.get("upper")},
                units=units)
        return as_table(rows, ["name", "value", "units", "lower", "upper"])

    @cached_property
    def links(self) -> Table:
        """A row for each number of each link."""
        numbers = ["target_value", "response_value", "gap", "multiplier"]
        rows = [row for link in self.data.get("links", []) for row in element_rows(
            {key: link[key] for key in ("target", "response")},
            {key: link[key] for key in numbers}, units=link.get("units", ""))]
        return as_table(rows, ["target", "response", *numbers, "units"])

    @cached_property
    def constraints(self) -> Table:
        """A row for each number of the study's constraints, and of the shared ones of its teams."""
        entries = dict(self.data.get("constraints", {}))
        for owner, discipline in self.data.get("disciplines", {}).items():
            entries |= {f"{owner}.{name}": entry
                        for name, entry in discipline.get("constraints", {}).items()}
        numbers = ["value", "multiplier", "active"]
        table = as_table([row for name, entry in entries.items() for row in element_rows(
            {"name": name}, {key: entry[key] for key in numbers}, units=entry.get("units", ""))],
            ["name", *numbers, "units"])
        return table | {"active": table["active"].astype(bool)}

    @cached_property
    def history(self) -> Table:
        """A row for each round, with the columns of `entente export`."""
        names, *rows = csv.reader(io.StringIO(self._document("export")))
        numbers = as_array([[cell or None for cell in row] for row in rows]).reshape(-1, len(names))
        table = dict(zip(names, numbers.T))
        return table | {name: table[name].astype(int) for name in ("start", "round", "analyses")}

    @cached_property
    def cases(self) -> list[Result]:
        """Those of a sweep or a front, in the order asked."""
        return [Result(case) for case in self.data.get("cases", [])]

    @cached_property
    def runs(self) -> list[Result]:
        """With several starts, each one's."""
        return [Result(start) for start in self.data.get("runs", [])]

    def _document(self, command: str) -> str:
        if not self._fetch:
            raise Error("only the whole result, as run or wait returns it, has a history and a "
                        "report")
        return self._fetch(command, self.data["run"])

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """The HTML of `entente report`, which is also written to any `path`."""
        text = self._document("report")
        if path:
            Path(path).write_text(text, "utf-8")
        return text

    def _repr_html_(self) -> str | None:
        """For a notebook. The frame keeps the report's style and script to itself."""
        try:
            report = html.escape(self.report())
        except Error:
            return None
        return (f'<iframe srcdoc="{report}" sandbox="allow-scripts" title="Entente\'s report" '
                'style="width: 100%; height: 44rem; border: 0"></iframe>')

    def __repr__(self) -> str:
        cause = f": {self.message}" if self.message else ""
        found = f"{len(self.cases)} cases" if self.cases else f"objective {self.objective:.7g}"
        return (f"<Result {self.status}, {found}, after "
                f"{self.data.get('rounds', 0)} rounds and {self.data.get('analyses', 0)} "
                f"analyses{cause}>")


def read_ending(ending: Ending, fetch: Fetch, places: Mapping[str, str] | None = None) -> Result:
    """The result that a command has printed, unless there is an error to raise instead."""
    try:
        result = Result(json.loads(ending.output), fetch)
    except ValueError:
        result = None
    if ending.was_interrupted:
        raise Interrupted(result)
    if not result:
        raise ending.error(places)
    if result.data.get("bad_input"):
        raise BadInput(result.message)
    # The other cases of a sweep are worth having, though some have failed.
    if result.status == "failed" and not any(case.converged for case in result.cases):
        raise RunFailed(result.message, result)
    for text in result.warnings:
        warnings.warn(text, ResultWarning, 3)
    if ending.status and result.status not in ("queued", "running", "paused"):
        warnings.warn(f"the run ended {result.status}: {result.message}", NotConvergedWarning, 3)
    return result
