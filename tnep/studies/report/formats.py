"""A study for other programs: tables in Markdown and LaTeX, and traces for IOHanalyzer."""

import io
import json
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from tnep.rendering.document import Table
from tnep.studies.report.latex import as_in_format_1, as_latex
from tnep.studies.report.summary import describe
from tnep.studies.result import Run, StudyResult

_FOR_PAPERS = "ranking means areas indicators summary effort problems pairs pairs_by_problem"
_IOH_VERSION = "0.3.22"
"""Of IOHexperimenter, whose file layout this is."""


def _markdown_text(text: str, bold: bool = False) -> str:
    return "**" * bold + re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text) + "**" * bold


def as_markdown(table: Table) -> str:
    columns = table.shown(None)
    texts = (
        [_markdown_text(text, row in c.bold) for row, text in enumerate((c.label, *c.cells), -1)]
        for c in columns
    )
    head, *body = zip(*texts, strict=True)
    rule = ["---:" if column.numeric else "---" for column in columns]
    lines = "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))
    return lines + (f"\n{_markdown_text(table.caption)}\n" if table.caption else "")


def _values(runs: Sequence[Run]) -> Iterator[dict[int, float]]:
    """One number for each improvement: the cost if feasible, else more than any feasible cost."""
    points = [point for run in runs for point in run.trace]
    ceiling = max((cost for *_, cost, violation in points if not violation), default=0.0)
    worst = ceiling + max((point[3] for point in points), default=0.0) + 1
    for run in runs:
        values = {1: worst}  # A row at evaluation 1 is what marks the start of a run.
        values |= {max(n, 1): ceiling + over if over else cost for n, _, cost, over in run.trace}
        yield values | {max(run.evaluations, *values): min(values.values())}


def _data_sets(result: StudyResult) -> Iterator[tuple[str, str]]:
    for number, by in enumerate(result.problems, 1):
        runs, traces = [run for run in result.runs if run.problem == by.problem], defaultdict(list)
        for run, values in zip(runs, _values(runs), strict=True):
            traces[run.algorithm].append(values)
        for algorithm, found in traces.items():
            folder = f"algorithm_{result.algorithms.index(algorithm) + 1}"
            path = f"data_f{number}/IOHprofiler_f{number}_DIM{by.genes}.dat"
            rows = (["evaluations raw_y", *(f"{n} {y!r}" for n, y in v.items())] for v in found)
            yield f"{folder}/{path}", "".join(f"{line}\n" for lines in rows for line in lines)
            listed = [
                {"instance": 1, "evals": max(v), "best": {"evals": at, "y": v[at], "x": []}}
                for v in found
                for at in [min(v, key=v.__getitem__)]
            ]
            about = {
                "version": _IOH_VERSION,
                "suite": "tnep",
                "function_id": number,
                "function_name": by.problem,
                "maximization": False,
                "algorithm": {"name": algorithm, "info": result.case},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [{"dimension": by.genes, "path": path, "runs": listed}],
            }
            yield f"{folder}/IOHprofiler_f{number}.json", json.dumps(about)


def as_iohprofiler(result: StudyResult) -> bytes:
    """A zip file in IOHprofiler's own format, a folder for each recipe."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in _data_sets(result):
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _for_papers(tables: Iterable[Table], latex: Callable[[Table], str]) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    for table in tables:
        if table.name in _FOR_PAPERS.split() and table.rows:
            files[f"tables/{table.name}.md"] = as_markdown(table)
            files[f"tables/{table.name}.tex"] = latex(table)
    return files


def exports(result: StudyResult) -> dict[str, str | bytes]:
    tables = _for_papers(describe(result).tables.values(), as_latex)
    return {"iohprofiler.zip": as_iohprofiler(result)} | tables


def format_1_exports(result: StudyResult) -> dict[str, str | bytes]:
    """The tables as that format had them, which gave the sign test Wilcoxon's name."""
    tables = (
        replace(table, caption=table.caption.replace("The sign", "Wilcoxon's signed-rank"))
        for table in describe(result).tables.values()
    )
    return _for_papers(tables, as_in_format_1)
