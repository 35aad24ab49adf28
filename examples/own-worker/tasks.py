"""Answers the coordinator's tasks with SciPy's optimizer, and shares nothing but the links."""
import hashlib
import logging
import threading
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize, nnls

import propulsion as model

Array = NDArray[np.float64]
Message = dict[str, Any]

NAME = model.NAME
LOWER, START, UPPER = (np.array(column) for column in zip(*model.INPUTS.values()))
SCALE = np.where(START == 0, 1, np.abs(START))
STEP = 1e-7  # of a forward difference, and so about its relative error
NEARLY_ACTIVE = 1e-6


def fingerprint() -> str:
    return hashlib.sha256(Path(model.__file__).read_bytes()).hexdigest()


def sizes(x: Array) -> Array:
    return np.array(np.maximum(np.abs(x), SCALE / 10))


def start_of(start: Message) -> Array:
    draw = np.random.default_rng(int(start.get("seed", 0))).uniform(-1, 1, len(START))
    if start.get("whole_box"):
        return np.array(LOWER + (UPPER - LOWER) * (draw + 1) / 2)
    return np.array(np.clip(START + draw * start.get("spread", 0) * SCALE, LOWER, UPPER))


class Subproblem:
    """The model as one vector: the objective, the quantities, then the constraints."""

    def __init__(self, task: Message, cancelled: threading.Event) -> None:
        self.names: list[str] = task.get("names", [])
        self.asked: Message = task.get("solve", {})
        self.center, self.slope, self.curvature = (
            np.array(self.asked.get(key, [])) for key in ("center", "slope", "curvature"))
        self.quantities = slice(1, 1 + len(self.names))
        self.constraints = slice(1 + len(self.names), None)
        self.cancelled = cancelled
        self.analysed: dict[bytes, Array] = {}

    def values(self, x: Array) -> Array:
        if self.cancelled.is_set():
            raise CancelledError
        if x.tobytes() not in self.analysed:
            inputs = dict(zip(model.INPUTS, x.tolist()))
            outputs, objective, constraints = model.analyse(inputs)
            quantities = [{**inputs, **outputs}[name] for name in self.names]
            values = [objective, *quantities, *constraints]
            self.analysed[x.tobytes()] = np.asarray_chkfinite(values)
        return self.analysed[x.tobytes()]

    def jacobian(self, x: Array) -> Array:
        steps = STEP * sizes(x)
        steps[x + steps > UPPER] *= -1
        moved = np.array([self.values(x + step) for step in np.diag(steps)])
        return np.array((moved - self.values(x)).T / steps)

    def cost(self, x: Array) -> float:
        offset = self.values(x)[self.quantities] - self.center
        return float(self.values(x)[0] + offset @ (self.slope + self.curvature * offset / 2))

    def gradient(self, x: Array) -> Array:
        pull = self.slope + self.curvature * (self.values(x)[self.quantities] - self.center)
        jacobian = self.jacobian(x)
        return np.array(jacobian[0] + pull @ jacobian[self.quantities])

    def solve(self, x: Array) -> Array:
        """SLSQP expects variables and curvature of about 1."""
        size = sizes(x)
        stiffness = max([self.asked["objective_scale"],
                         *(self.curvature * np.array(self.asked.get("scale", []))**2)])

        def inputs(z: Array) -> Array:
            return np.array(np.clip(z * size, LOWER, UPPER))

        slack = {"type": "ineq", "fun": lambda z: -self.values(inputs(z))[self.constraints],
                 "jac": lambda z: -self.jacobian(inputs(z))[self.constraints] * size}
        result = minimize(lambda z: self.cost(inputs(z)) / stiffness, x / size,
                          jac=lambda z: self.gradient(inputs(z)) * size / stiffness,
                          method="SLSQP", bounds=Bounds(LOWER / size, UPPER / size),
                          constraints=slack, options={"ftol": 1e-15})
        return inputs(result.x)

    def judge(self, x: Array) -> Message:
        """Measures the point, with bounds as constraints and multipliers by least squares."""
        size, identity = sizes(x), np.eye(len(x))
        rows = np.vstack([self.jacobian(x)[self.constraints], -identity, identity]) * size
        scales = np.where(rows.any(axis=1), np.abs(rows).max(axis=1), 1)
        excess = np.concatenate([self.values(x)[self.constraints], LOWER - x, x - UPPER]) / scales
        normals = (rows / scales[:, None] * (excess > -NEARLY_ACTIVE)[:, None]).T
        gradient = self.gradient(x) * size
        multipliers = nnls(normals, -gradient)[0]
        residual = np.abs([*(gradient + normals @ multipliers), *(multipliers * excess)]).max()
        return {"violation": max(0, excess.max()), "derivative_error": STEP,
                "optimality": residual / self.asked["objective_scale"]}


class Team:
    """The design stays in this process, and the state says only that a run has begun. So a
    restarted worker goes on from its start, which costs analyses but not the answer."""

    def __init__(self) -> None:
        self.designs: dict[int, Array] = {}  # by run

    def work(self, task: Message, problem: Subproblem) -> Message:
        run, kind = task["run"], task["task"]
        if kind == "describe":
            quantities = [{"size": 1, "input": name in model.INPUTS, "units": model.OPEN[name]}
                          for name in problem.names]
            return {"description": {"quantities": quantities, "sense": model.SENSE}}
        x = self.designs.get(run) if "state" in task else None
        if kind == "finish":
            logging.info("run %d has ended (%s): %s", run, task["finish"]["status"],
                         "no design" if x is None else dict(zip(model.INPUTS, x)))
            return {}
        if x is None:
            x = start_of(task.get("start", {}))
        if kind == "solve":
            x = problem.solve(x)
        self.designs[run] = x
        values = problem.values(x)
        return {"values": values[problem.quantities].tolist(), "objective": values[0],
                "state": "begun", **(problem.judge(x) if kind == "solve" else {})}

    def answer(self, task: Message, cancelled: threading.Event) -> Message:
        problem = Subproblem(task, cancelled)
        if closed := [name for name in problem.names if name not in model.OPEN]:
            return {"status": "refused", "message": f"{closed[0]} is not an open quantity"}
        if task["task"] not in ("describe", "evaluate", "solve", "finish"):
            return {"status": "refused", "message": f"this worker does not {task['task']}"}
        try:
            reply = {"status": "done", **self.work(task, problem)}
        except Exception:  # The cause may hold private numbers, so it stays in this log.
            if not cancelled.is_set():
                logging.exception("the analysis failed")
            reply = {"status": "failed", "message": "its analysis failed; see the team's own log"}
        return {**reply, "analyses": len(problem.analysed)}
