"""A study for other programs: tables in Markdown and LaTeX, and traces for IOHanalyzer."""

import io
import json
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence

from tnep.rendering.document import Table, printable
from tnep.studies.report.summary import describe
from tnep.studies.result import Run, StudyResult

_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # After a row's end they would be its arguments.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_LONG_TABLE = 40
_FOR_PAPERS = ("ranking", "indicators", "summary", "problems", "pairs", "pairs_by_problem")
_IOH_VERSION = "0.3.22"
"""Of IOHexperimenter, whose file layout this is."""


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text)


def as_markdown(table: Table) -> str:
    columns = table.shown(None)
    texts = ([_markdown_text(cell) for cell in (c.label, *c.cells)] for c in columns)
    head, *body = zip(*texts, strict=True)
    rule = ["---:" if column.numeric else "---" for column in columns]
    lines = "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))
    return lines + (f"\n{_markdown_text(table.caption)}\n" if table.caption else "")


def as_latex(table: Table) -> str:
    """For the packages booktabs and, if it is longer than a page, longtable."""
    columns = table.shown(None)
    texts = ([cell.translate(_LATEX) or "--" for cell in (c.label, *c.cells)] for c in columns)
    head, *body = (" & ".join(row) + r" \\" for row in zip(*texts, strict=True))
    kind = "longtable" if len(body) > _LONG_TABLE else "tabular"
    lines = [
        f"% {printable(table.title)}. {printable(table.caption)}".rstrip(),
        rf"\begin{{{kind}}}{{{''.join('r' if c.numeric else 'l' for c in columns)}}}",
        *(r"\toprule", head, r"\midrule", *[r"\endhead"] * (kind == "longtable")),
        *(*body, r"\bottomrule", rf"\end{{{kind}}}"),
    ]
    return "\n".join(lines) + "\n"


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


def exports(result: StudyResult) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {"iohprofiler.zip": as_iohprofiler(result)}
    for name, table in describe(result).tables.items():
        if name in _FOR_PAPERS and table.rows:
            files[f"tables/{name}.md"] = as_markdown(table)
            files[f"tables/{name}.tex"] = as_latex(table)
    return files
