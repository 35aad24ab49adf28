"""Calls a team's function for the worker, with a JSON request and answer a line.

Arguments: the file, the function, the inputs' names and the outputs' names. It needs nothing but
the standard library, since it runs in whichever interpreter the team's model needs.
"""

import importlib.machinery
import importlib.util
import inspect
import json
import os
import sys
import traceback
from collections.abc import Mapping
from typing import Any, Callable, Dict, List, Optional, TextIO, Tuple

Answer = Dict[str, Any]


class Misuse(Exception):
    """The model does not fit its discipline file."""


def take_channel() -> Tuple[TextIO, TextIO]:
    """Keeps stdin and stdout from the model, and from its libraries and children too."""
    requests = os.fdopen(os.dup(0), "r", encoding="utf-8")
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, answers


def load(path: str, name: str, inputs: List[str]) -> Callable[..., Any]:
    sys.argv = [path]
    sys.path.insert(0, os.path.dirname(path))
    stem = os.path.splitext(os.path.basename(path))[0]
    loader = importlib.machinery.SourceFileLoader(stem, path)
    specification = importlib.util.spec_from_file_location(stem, path, loader=loader)
    assert specification
    module = importlib.util.module_from_spec(specification)
    sys.modules.setdefault(stem, module)
    # From the source: a cached .pyc can miss an edit that was made within the same second.
    exec(loader.source_to_code(loader.get_data(path), path), module.__dict__)

    function: Optional[Callable[..., Any]] = getattr(module, name, None)
    if not callable(function):
        found = [key for key, value in vars(module).items()
                 if inspect.isfunction(value) and value.__module__ == stem]
        raise Misuse(f'{path} has no function "{name}"; it has {", ".join(found) or "none"}')
    check_parameters(function, name, inputs)
    return function


def check_parameters(function: Callable[..., Any], name: str, inputs: List[str]) -> None:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(**dict.fromkeys(inputs))
    except TypeError as cause:
        raise Misuse(f'{name}() must take the inputs {", ".join(inputs)} as keywords: {cause}')


def own_modules(path: str) -> List[str]:
    """The files that the model has imported from its own folder, less installed packages."""
    folder = os.path.dirname(path) + os.sep
    found = set()
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and file.startswith(folder + name.split(".")[0]):
            found.add(file)
    return sorted(file for file in found if os.path.isfile(file))


def plain(value: Any) -> Any:
    """NumPy's values, tuples, fractions and the like, as lists and floats."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, (float, str)):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "__iter__"):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return value.real if value.imag == 0 else None
    return float(value)


def evaluate(function: Callable[..., Any], inputs: Dict[str, Any], outputs: List[str]) -> Answer:
    numpy = sys.modules.get("numpy")
    result = function(**{name: numpy.array(value) if numpy and isinstance(value, list) else value
                         for name, value in inputs.items()})
    if not isinstance(result, Mapping):
        raise Misuse(f"the function returned {type(result).__name__}, not a dict of outputs")
    values = result.get("outputs") if "outputs" not in outputs else None
    if not isinstance(values, Mapping):
        values = result
    answer = {"outputs": {name: plain(values[name]) for name in outputs if name in values}}
    if "derivatives" in result and "derivatives" not in outputs:
        answer["derivatives"] = plain(result["derivatives"])
    return answer


def report(problem: BaseException) -> Answer:
    """Prints the traceback, less this runner's part in it, and gives the answer."""
    if isinstance(problem, Misuse):
        return {"error": str(problem)}
    trace = problem.__traceback__
    while trace and (trace.tb_frame.f_globals is globals()
                     or trace.tb_frame.f_code.co_filename.startswith("<frozen")):
        trace = trace.tb_next
    flush_streams()
    traceback.print_exception(type(problem), problem, trace)
    text = f"{type(problem).__name__}: {problem}".replace("\0", " ")
    if isinstance(problem, ModuleNotFoundError):
        text += f' in {sys.executable}; "interpreter" chooses another Python'
    return {"error": text.encode(errors="replace").decode(),
            "fatal": getattr(problem, "fatal", False) is True}


def flush_streams() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()


def send(answer: Answer, answers: TextIO) -> None:
    flush_streams()
    answers.write(json.dumps(answer) + "\n")
    answers.flush()


def main() -> None:
    path, name, inputs, outputs = sys.argv[1:]
    path = os.path.abspath(path)
    requests, answers = take_channel()
    try:
        function = load(path, name, inputs.split())
    except (Exception, SystemExit) as problem:
        send(report(problem), answers)
        return
    send({"outputs": {}, "files": own_modules(path)}, answers)
    for line in requests:
        try:
            answer = evaluate(function, json.loads(line)["inputs"], outputs.split())
        except (Exception, SystemExit) as problem:
            answer = report(problem)
        send(answer, answers)


main()
