"""The report of `tnep study`."""

from collections.abc import Iterator

from tnep.rendering.document import Chart, Table
from tnep.rendering.report import Report
from tnep.studies.report.charts import charts
from tnep.studies.report.tables import details, findings
from tnep.studies.result import BEATEN, OWN_BEST, StudyResult


def _answer(result: StudyResult) -> str:
    runs, ranking = result.runs, result.ranking
    feasible, success = sum(run.feasible for run in runs), sum(run.success for run in runs)
    counts = (
        f"Of {len(runs):,} runs, {feasible:,} were feasible and {success:,} reached the target."
    )
    counts = " ".join([counts, *(n for n in result.notes if n.startswith(OWN_BEST) or BEATEN in n)])
    if not ranking or not feasible:
        return counts
    first, lowest = next(iter(ranking.mean_ranks.items()))
    if len(level := [name for name, rank in ranking.mean_ranks.items() if rank == lowest]) > 1:
        return f"{', '.join(level[:-1])} and {level[-1]} share the best mean rank. {counts}"
    beaten = sum(pair.problem is None and pair.better == first for pair in result.pairs)
    others = len(result.algorithms) - 1
    verdict = f"and is significantly better than {beaten} of the {others} others"
    if beaten in (0, others):
        verdict = "and its lead is significant" if beaten else "but its lead is not significant"
    return f"{first} has the best mean rank, {verdict}. {counts}"


def _facts(result: StudyResult) -> Iterator[tuple[str, str]]:
    sizes = map(len, (result.problems, result.algorithms, result.settings["seeds"]))
    yield "Design", "problems x recipes x seeds = {} x {} x {}".format(*sizes)
    budget = dict(result.settings["budget"])
    early = ", or until the target" if budget.pop("stop_at_target") else ""
    limits = " or ".join(f"{most:,.10g} {unit}" for unit, most in budget.items() if most)
    own = len({by.budget for by in result.problems}) > 1 and not budget["generations"]
    yield "Budget", f"{'by problem, up to ' * own}{limits} a run{early}"
    if track := result.settings.get("track"):
        suite = result.settings["suite"]
        yield "Track", f"{track} box" + f", on suite {suite}" * bool(suite)
    yield "Search time", f"{sum({run.key: run.seconds for run in result.runs}.values()):,.1f} s"
    if (ranking := result.ranking) and ranking.friedman_p is not None:
        statistic, p = ranking.friedman_statistic, ranking.friedman_p
        yield "Friedman test", f"chi-square {statistic:.2f}, p = {p:.3g}"


def _assumptions(result: StudyResult) -> Iterator[tuple[str, str]]:
    yield "Significance", f"p at most {result.settings['analysis']['alpha']:g}, after Holm's method"
    timed = any(problem.ranked_by.endswith("_to_target") for problem in result.problems)
    first = "those that reach the target, by their time to it; then " * timed
    yield "Order of runs", f"{first}feasible ones, then infeasible ones by violation, then errors"
    if result.ranking and result.ranking.blocked_by == "runs":
        yield "Scope", "the tests speak of these problems alone, not of others like them"
    used = sorted({item for run in result.runs for item in run.versions.items()})
    yield "Versions", ", ".join(map(" ".join, used))


def describe(result: StudyResult) -> Report:
    parts: list[Table | Chart] = [*findings(result), *charts(result), *details(result)]
    facts = list(_facts(result))
    assumptions = list(_assumptions(result))
    return Report(f"Study: {result.case}", _answer(result), facts, parts, result.notes, assumptions)
