"""From a search's archive to its front: checked, measured, and with its knee."""

import numpy as np

from tnep.errors import warn
from tnep.problems import Problem
from tnep.search import Search
from tnep.search.archive import COST, EVALUATION, SECONDS, VALUES, Archive
from tnep.solvers.result import Front, FrontPlan, VolumePoint

REFERENCE = 1.1
"""The corner of the hypervolume, where the front itself spans 0 to 1."""
_TRACE_POINTS = 200
_CHECK_SECONDS = 5


def _scaled(values: np.ndarray, front: np.ndarray) -> np.ndarray:
    ideal, span = front.min(axis=0), np.ptp(front, axis=0)
    return (values - ideal) / np.where(span > 0, span, np.maximum(np.abs(ideal), 1))


def knee(values: np.ndarray) -> int | None:
    """The plan that bulges furthest towards the ideal, or the nearest to it if none bulges."""
    if len(values) < 3:
        return None
    scaled = _scaled(values, values)
    sums = scaled.sum(axis=1)
    bulges = sums.min() < sums[scaled.argmin(axis=0)].min() - 1e-9
    return int(np.argmin(sums if bulges else np.linalg.norm(scaled, axis=1)))


def _volume(values: np.ndarray, front: np.ndarray) -> float:
    from pymoo.indicators.hv import HV

    return float(HV(ref_point=np.full(front.shape[1], REFERENCE))(_scaled(values, front)))


def _trace(log: np.ndarray, front: np.ndarray) -> tuple[VolumePoint, ...]:
    ends = np.unique(np.linspace(1, len(log), _TRACE_POINTS).round().astype(int))
    points: list[VolumePoint] = []
    for end, row in zip(ends, log[ends - 1].tolist(), strict=True):
        volume = _volume(log[:end, VALUES], front)
        if not points or volume > points[-1].hypervolume:
            points.append(VolumePoint(int(row[EVALUATION]), row[SECONDS], volume))
    return tuple(points)


def _to_check(problem: Problem, values: np.ndarray) -> list[int]:
    """The knee and then, as far as is affordable, the ends and plans spread between them."""
    most = max(int(_CHECK_SECONDS / problem.effort().plain_seconds), 1)
    order = np.lexsort(values.T[::-1])
    spread = order[np.linspace(0, len(order) - 1, most).round().astype(int)]
    wanted = [knee(values) or 0, *values.argmin(axis=0).tolist(), *spread.tolist()]
    return list(dict.fromkeys(wanted))[:most]


def _checked(problem: Problem, found: Archive, agreement: float) -> tuple[Archive, set[float], int]:
    """The archive as the plain evaluator has it, the plans it saw, and how many it corrected."""
    rows, picked = found.rows.copy(), _to_check(problem, found.rows[:, VALUES])
    plain = problem.score(found.genomes[picked], plain=True)
    figures, noise = np.c_[plain.cost, plain.objectives], 1e-9 * np.abs(rows[:, COST:]).max(axis=0)
    close = np.isclose(rows[picked, COST:], figures, rtol=agreement, atol=noise + 1e-9)
    wrong, seen = ~close.all(axis=1) | (plain.violation > 0), set(rows[picked, EVALUATION].tolist())
    if not wrong.any():
        return found, seen, 0
    rows[picked, COST:] = figures
    mended = Archive(found.genomes.shape[1], len(problem.objectives))
    for plan in np.setdiff1d(np.arange(len(rows)), np.compress(plain.violation > 0, picked)):
        mended.offer(found.genomes[plan], rows[plan].tolist())
    return mended, seen, int(wrong.sum())


def _member(problem: Problem, genome: np.ndarray, row: list[float], checked: bool) -> FrontPlan:
    return FrontPlan(
        values=tuple(row[VALUES]),
        total_cost=row[COST],
        evaluation=int(row[EVALUATION]),
        checked=checked,
        **vars(problem.named(genome)),
    )


def front_of(search: Search, agreement: float) -> tuple[Front, tuple[str, ...]]:
    """The front of a search that has ended, and the notes that go with it."""
    problem, archive, notes = search.problem, search.archive, []
    names = tuple(term.name for term in problem.objectives)
    if len(archive.rows):
        archive, seen, wrong = _checked(problem, archive, agreement)
        if wrong:
            notes.append(
                f"The evaluators disagree on {wrong} of the front's plans. The plain one's figures "
                "are reported, and plans that it finds infeasible or beaten are left out."
            )
            warn(notes[-1])
    if not len(archive.rows):
        return Front(names), tuple(notes)
    order = np.lexsort(archive.rows[:, VALUES].T[::-1])
    genomes, rows = archive.genomes[order], archive.rows[order]
    plans = tuple(
        _member(problem, genome, row, row[EVALUATION] in seen)
        for genome, row in zip(genomes, rows.tolist(), strict=True)
    )
    if (checked := sum(plan.checked for plan in plans)) < len(plans):
        notes.append(
            f"The plain evaluator re-priced {checked:,} of the front's {len(plans):,} plans. The "
            "others have the search's own figures; tnep evaluate checks any of them."
        )
    notes += filter(None, (aspect.front_note for aspect in problem.aspects))
    values = rows[:, VALUES]
    trace = _trace(np.array(search.archive.log), values)
    return Front(names, plans, knee(values), _volume(values, values), trace), tuple(notes)
