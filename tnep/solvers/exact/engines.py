"""Solving a `Formulation`: by HiGHS, which is watched as it runs, or by any other of Pyomo's."""

import logging
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from tnep.errors import InputError
from tnep.solvers.exact.formulation import Formulation

GAP = 1e-9
"""Solvers stop at a gap of 1e-4 unless told, and that is no proof."""

_GAP_OPTIONS = {
    "highs": "mip_rel_gap",
    "gurobi": "MIPGap",
    "cplex": "mip_tolerances_mipgap",
    "cbc": "ratioGap",
    "glpk": "mipgap",
    "scip": "limits/gap",
    "xpress": "miprelstop",
}
_TREE_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}
"""On these models HiGHS's own heuristics and strong branching cost more time than they save."""
_Status = highspy.HighsModelStatus
_LIMITS = (
    _Status.kSolutionLimit,  # Also for mip_max_nodes.
    _Status.kIterationLimit,
    _Status.kObjectiveTarget,
)
_NAMED_LIMITS = ("feasible", "maxEvaluations", "maxIterations", "minFunctionValue")
_CUTOFF_OPTION = re.compile(r"(?i)objective_bound|cutoff|cuto$")
_TIME_OPTION = re.compile(r"(?i)time_?limit|tmlim|sec(onds)?|limits/time|maxtime")


class Watcher(NamedTuple):
    seconds_left: Callable[[], float]
    found: Callable[[np.ndarray], None]
    """Is told each plan that the solver finds."""
    enough: Callable[[], bool]


class Answer(NamedTuple):
    bound: float
    """Infinite if the model is infeasible."""
    solved: bool
    trouble: str = ""
    limited: bool = False
    """Stopped early by one of its own options, such as a count of nodes."""


def seconds_allowed(options: Mapping[str, Any]) -> float:
    """The solver's own time limit, by whichever name it has for that."""
    limits = {name: value for name, value in options.items() if _TIME_OPTION.fullmatch(name)}
    for name, value in limits.items():
        if type(value) not in (int, float) or not value > 0:
            raise InputError(f"options.{name} = {value!r}: give a number of seconds above 0")
    return min(limits.values(), default=math.inf)


def _load(model: Formulation) -> tuple[highspy.Highs, np.ndarray]:
    """HiGHS holding the model, and the column of each of its `circuits`."""
    form = LinearStandardFormCompiler().write(
        model.pyomo, format=StandardFormFormat.MIXED_STANDARD_FORM
    )
    highs, matrix = highspy.Highs(), form.A.tocsr()
    highs.setOptionValue("output_flag", False)
    place = {id(variable): column for column, variable in enumerate(form.columns)}
    bounds = [variable.bounds for variable in form.columns]
    costs = form.c.toarray()[0].tolist()
    for variable in model.pyomo.built.values():
        if id(variable) not in place:  # It costs nothing and is in no constraint.
            place[id(variable)] = len(bounds)
            bounds.append((0, 1))
            costs.append(0.0)
    low, high = np.array(bounds, dtype=float).T
    built = np.array([place[id(v)] for v in model.pyomo.built.values()], dtype=np.int32)
    sense, side = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    sides = np.where(sense <= 0, side, -np.inf), np.where(sense >= 0, side, np.inf)
    statuses = (
        highs.addVars(len(low), np.fmax(low, -np.inf), np.fmin(high, np.inf)),
        highs.changeColsCost(len(low), np.arange(len(low), dtype=np.int32), np.array(costs)),
        highs.changeColsIntegrality(len(built), built, np.ones(len(built), dtype=np.uint8)),
        highs.changeObjectiveOffset(float(form.c_offset[0])),
        highs.addRows(
            len(side), *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        ),
    )
    if highspy.HighsStatus.kError in statuses:
        raise InputError("corridors: HiGHS cannot take this model; look for extreme x_pu values")
    return highs, built


def _set(highs: highspy.Highs, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"options.{name} = {value!r}: HiGHS refuses it; see its option list")


@dataclass(frozen=True)
class Highs:
    options: Mapping[str, Any]
    title = "HiGHS"

    def check(self) -> None:
        if "threads" in self.options:
            raise InputError("options.threads: HiGHS fails if one process sets it twice; remove it")
        _set(highspy.Highs(), {"output_flag": False, **self.options})

    def solve(self, model: Formulation, start: np.ndarray | None, watcher: Watcher) -> Answer:
        highs, built = _load(model)
        if (seconds := watcher.seconds_left()) <= 0:
            return Answer(-math.inf, False)
        for name, value in _TREE_ONLY.items():
            highs.setOptionValue(name, value)  # An older HiGHS lacks some, and is only slower.
        _set(highs, {"mip_rel_gap": GAP, "mip_abs_gap": 0.0, **self.options, "time_limit": seconds})
        if start is not None:
            highs.setSolution(len(built), built, np.array(model.values(start)))
        highs.cbMipImprovingSolution.subscribe(
            lambda event: watcher.found(model.plan(np.asarray(event.data_out.mip_solution)[built]))
        )
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(watcher.enough()))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return Answer(math.inf, True)
        if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, *_LIMITS):
            return Answer(-math.inf, False, highs.modelStatusToString(status))
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            watcher.found(model.plan(np.array(highs.getSolution().col_value)[built]))
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf
        return Answer(bound, status == _Status.kOptimal, limited=status in _LIMITS)


def _stated_bound(solver: Any, results: Any) -> float:
    """Pyomo has it for most solvers. SCIP's is kept apart, and GLPK's is only in its log."""
    logged = re.findall(r"mip =.*>= +(\S+e[+-]\d+)", str(getattr(solver, "_log", "")))
    stated = results.problem.lower_bound, getattr(results.solver, "dual_bound", None)
    bounds = (*stated, *map(float, logged[-1:]))
    return next((b for b in bounds if isinstance(b, int | float) and abs(b) < 1e20), -math.inf)


@dataclass(frozen=True)
class Named:
    """A solver by its name in Pyomo. It is seen only when it returns."""

    title: str
    options: Mapping[str, Any]

    def check(self) -> None:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            try:
                there = bool(pyo.SolverFactory(self.title).available(exception_flag=False))
            except Exception:  # Each interface has its own way to say that it is missing.
                there = False
        if not there:
            raise InputError(
                f"solver = '{self.title}': Pyomo finds no such solver here; install it, or use "
                "highs (`pyomo help --solvers` lists them)"
            )

    def solve(self, model: Formulation, start: np.ndarray | None, watcher: Watcher) -> Answer:
        solver, variables = pyo.SolverFactory(self.title), list(model.pyomo.built.values())
        gap = {option: GAP for name, option in _GAP_OPTIONS.items() if name in self.title}
        given: dict[str, Any] = {"load_solutions": False, "options": gap | dict(self.options)}
        if math.isfinite(seconds := watcher.seconds_left()):
            given["timelimit"] = max(math.ceil(seconds), 1)
            own = filter(_TIME_OPTION.fullmatch, self.options)
            given["options"] |= dict.fromkeys(own, given["timelimit"])
        if start is not None and getattr(solver, "warm_start_capable", bool)():
            for variable, value in zip(variables, model.values(start), strict=True):
                variable.set_value(value)
            given["warmstart"] = True
        with LoggingIntercept(module="pyomo", level=logging.ERROR):
            try:
                results = solver.solve(model.pyomo, **given)
            except Exception as error:
                return Answer(-math.inf, False, f"{type(error).__name__}: {error}")
            ended = str(results.solver.termination_condition)
            if ended in ("infeasible", "infeasibleOrUnbounded"):
                return Answer(math.inf, True)
            # Variables keep their old values unless a solution is loaded.
            if len(results.solution):
                model.pyomo.solutions.load_from(results)
                watcher.found(model.plan(variable.value or 0 for variable in variables))
        bound = _stated_bound(solver, results)
        if ended == "optimal" and bound == -math.inf:
            # A solver calls it optimal once it is within the gap that it was given.
            cost = pyo.value(model.pyomo.cost)
            gaps = (float(v) for k, v in self.options.items() if "gap" in k.lower())
            bound = cost - max(abs(cost), 1) * max(gaps, default=0.0)
        limited = ended in _NAMED_LIMITS or "limit reached" in str(results.solver.message)
        trouble = "" if limited or ended in ("optimal", "maxTimeLimit") else ended
        return Answer(bound, ended == "optimal", trouble, limited and ended != "maxTimeLimit")


Engine = Highs | Named


def engine(solver: str, options: Mapping[str, Any]) -> Engine:
    for name in filter(_CUTOFF_OPTION.search, options):
        raise InputError(
            f"options.{name}: the solver would call a model infeasible that is only dearer than "
            "this, in costs that tnep has rescaled; remove it, and use --target"
        )
    return Highs(options) if solver.lower() == "highs" else Named(solver, options)
