"""The tables of a study."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from tnep.case import format_plan
from tnep.rendering.document import Column, Table, table_of
from tnep.studies.anytime import checkpoints, hypervolumes
from tnep.studies.report.means import means
from tnep.studies.result import Run, StudyResult
from tnep.studies.statistics import REFERENCE_POINT

_NAMES = (Column("problem", "Problem"), Column("algorithm", "Recipe"))
_COST = ",.9g"
_EFFORT = {"screened": "Screened", "lps": "LPs", "work": "Work", "work_to_target": "Work to target"}


def _indicators(result: StudyResult, detail: bool = False) -> list[Column]:
    if all(run.hypervolume is None for run in result.runs):
        return []
    return [
        Column("hypervolume", "Hypervolume", ".4f", detail),
        Column("igd_plus", "IGD+", ".4f", detail),
    ]


def _summary(result: StudyResult) -> Table:
    bounded = any(problem.lower_bound is not None for problem in result.problems)
    columns = [
        *_NAMES,
        Column("runs", "Runs", detail=True),
        Column("feasible", "Feasible"),
        Column("success_rate", "Success", ".0%"),
        Column("best", "Best", _COST),
        Column("q1", "Lower quartile", _COST, detail=True),
        Column("median", "Median", _COST),
        Column("q3", "Upper quartile", _COST, detail=True),
        Column("worst", "Worst", _COST, detail=True),
        Column("mean", "Mean", _COST, detail=True),
        Column("std", "SD", ",.3g"),
        Column("median_gap", "Gap", ".2%"),
        Column("bound_gap", "Gap to bound", ".2%", detail=not bounded),
        Column("ert_evaluations", "ERT", ",.0f"),
        Column("ert_seconds", "ERT, s", ",.3g", detail=True),
        Column("median_evaluations", "Evaluations", ",.0f", detail=True),
        Column("median_seconds", "Seconds", ",.2f", detail=True),
        Column("median_screened", "Screened", ",.0f", detail=True),
        Column("median_lps", "LPs", ",.0f", detail=True),
        Column("ert_work", "ERT, work", ",.0f", detail=result.unit != "work"),
    ]
    caption = (
        "Success is reaching the target. Gap is the median's, above the best known cost. ERT is "
        "the evaluations of all runs for each success. An infeasible run counts as an infinite "
        "cost, and a figure that it makes infinite is blank."
    )
    shown = None if len(result.summary) <= 24 else 0
    return table_of(
        "summary", "Results", columns, result.summary, caption=caption, terminal_rows=shown
    )


def _effort(result: StudyResult) -> Iterator[Table]:
    columns = [
        *_NAMES,
        Column("median_evaluations", "Evaluations", ",.0f"),
        Column("median_screened", "Screened", ",.0f"),
        Column("median_lps", "LPs", ",.0f"),
        Column("median_seconds", "Seconds", ",.2f"),
    ]
    if any(row.median_lps is not None for row in result.summary):
        caption = "Medians. Screened plans were ranked or ruled out with no evaluation."
        yield table_of(
            "effort", "Effort", columns, result.summary, caption=caption, terminal_rows=0
        )


def _areas(result: StudyResult) -> Iterator[Table]:
    if result.areas:
        columns = [_NAMES[1], Column("area", "Area", ".3f")]
        caption = "Under the run-time distribution over all targets. Meeting all at once gives 1."
        yield Table("areas", "Speed over all targets", columns, [*result.areas.items()], caption)


def _problems(result: StudyResult) -> Table:
    columns = [
        _NAMES[0],
        Column("money", "Unit"),
        Column("genes", "Genes"),
        Column("best_known", "Best known", _COST),
        Column("best_found", "Best found", _COST),
        Column("lower_bound", "Lower bound", _COST),
        Column("target", "Target", _COST),
        Column("ranked_by", "Ranked by"),
        Column("case_hash", "Case hash", detail=True),
        Column("budget", f"Budget, {result.unit}", detail=not result.settings.get("suite")),
    ]
    return table_of("problems", "Problems", columns, result.problems, terminal_rows=0)


def _ranking(result: StudyResult) -> Iterator[Table]:
    if not (ranking := result.ranking):
        return
    rows = []
    for name, rank in ranking.mean_ranks.items():
        runs = [run for run in result.runs if run.algorithm == name]
        feasible, success = sum(r.feasible for r in runs), sum(r.success for r in runs)
        beats = sum(pair.problem is None and pair.better == name for pair in result.pairs)
        rows.append((name, rank, feasible / len(runs), success / len(runs), beats))
    columns = [
        _NAMES[1],
        Column("mean_rank", "Mean rank", ".2f"),
        Column("feasible_rate", "Feasible", ".0%"),
        Column("success_rate", "Success", ".0%"),
        Column("beats", "Significantly beats"),
    ]
    blocks = "problems" if ranking.blocked_by == "problems" else "blocks, one a problem and seed"
    caption = f"Over {ranking.blocks} {blocks}. Rank 1 is the best."
    yield Table("ranking", "Ranking", columns, rows, caption)


def _pairs(result: StudyResult) -> Iterator[Table]:
    columns = [
        Column("first", "First"),
        Column("second", "Second"),
        Column("p", "p", ".3g"),
        Column("p_holm", "p, Holm", ".3g"),
        Column("a12", "A12", ".2f"),
        Column("effect", "Effect"),
        Column("better", "Better"),
    ]
    effect = "A12 is the chance that a run of the first beats a run of the second."
    if result.ranking and (overall := [pair for pair in result.pairs if pair.problem is None]):
        title, caption = "Pairs, over the study", f"{result.ranking.test.capitalize()}. {effect}"
        shown = None if len(overall) <= 6 else 0
        yield table_of("pairs", title, columns, overall, caption=caption, terminal_rows=shown)
    if each := [pair for pair in result.pairs if pair.problem is not None]:
        title, caption = "Pairs, on each problem", f"The Mann-Whitney test. {effect}"
        columns = [_NAMES[0], *columns]
        yield table_of("pairs_by_problem", title, columns, each, caption=caption, terminal_rows=0)


def _runs(result: StudyResult) -> Table:
    columns = [
        *_NAMES,
        Column("seed", "Seed", "d"),
        Column("total_cost", "Cost", _COST),
        Column("feasible", "Feasible"),
        Column("evaluations", "Evaluations"),
        Column("seconds", "Seconds", ",.2f"),
        Column("stopped", "Stopped"),
        Column("success", "Success"),
        *_indicators(result, detail=True),
    ]
    files_only = "violation gap lower_bound evaluations_to_target seconds_to_target key"
    columns += [Column(key, key, detail=True) for key in files_only.split()]
    rows = [
        [
            *(getattr(run, column.key) for column in columns),
            format_plan(run),
            run.error and run.error.splitlines()[-1],
            *(getattr(run, key) for key in _EFFORT),
        ]
        for run in result.runs
    ]
    columns += [Column(key, key, detail=True) for key in ("plan", "error")]
    columns += [Column(key, label, ",.0f") for key, label in _EFFORT.items()]
    return Table("runs", "Runs", columns, rows, terminal_rows=0, folded=True)


def _by_run(name: str, title: str, keys: Sequence[str], rows: Iterable[tuple[Run, Any]]) -> Table:
    columns = [*_NAMES, Column("seed", "Seed", "d"), *(Column(k, k.capitalize()) for k in keys)]
    cells: list[Any] = [(run.problem, run.algorithm, run.seed, *row) for run, row in rows]
    return Table(name, title, columns, cells, terminal_rows=0, folded=True)


def _volumes(result: StudyResult) -> Iterator[tuple[Run, tuple[int, float]]]:
    for by in result.problems:
        runs = [run for run in result.runs if run.problem == by.problem]
        for run, volumes in hypervolumes(runs, when := checkpoints(runs)):
            yield from ((run, point) for point in zip(when.tolist(), volumes, strict=True))


def _points(result: StudyResult) -> Iterator[Table]:
    steps = (
        (run, (*point, not point[3], *run.worked[place : place + 1]))
        for run in result.runs
        for place, point in enumerate(run.trace)
    )
    keys = ["evaluations", "seconds", "cost", "violation", "feasible"]
    keys += ["work"] * bool(result.settings["budget"].get("work"))
    yield _by_run("traces", "Every improvement of every run", keys, steps)
    if names := list(dict.fromkeys(name for run in result.runs for name in run.objectives)):
        points = (
            (run, map(dict(zip(run.objectives, values, strict=True)).get, names))
            for run in result.runs
            for values in run.front
        )
        yield _by_run("fronts", "The front of every run", names, points)
        title, keys_of_volume = (
            "The hypervolume of every run as it went",
            ("evaluations", "hypervolume"),
        )
        yield _by_run("hypervolumes", title, keys_of_volume, _volumes(result))


def _fronts(result: StudyResult) -> Iterator[Table]:
    if indicators := _indicators(result):
        rows = [row for row in result.summary if row.hypervolume is not None]
        caption = (
            "Medians. Objectives are scaled so that the best points of all runs span 0 to 1. IGD+ "
            f"is the distance from those points, and the hypervolume's corner is {REFERENCE_POINT}."
        )
        yield table_of("indicators", "Fronts", [*_NAMES, *indicators], rows, caption=caption)


def findings(result: StudyResult) -> Iterator[Table]:
    for tables in (_ranking, _areas, _fronts):
        yield from tables(result)
    yield from (means(result), _summary(result), *_effort(result), _problems(result))


def details(result: StudyResult) -> Iterator[Table]:
    yield from (*_pairs(result), _runs(result), *_points(result))
