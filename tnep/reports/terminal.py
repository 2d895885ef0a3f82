"""A report in a terminal."""

from tnep.reports.document import Report, Table


def show(report: Report) -> None:
    print(report.title, report.answer, *report.facts, sep="\n")
    for part in report.parts:
        if isinstance(part, Table):
            print(part.title, *part.rows[: part.terminal_rows], sep="\n")
