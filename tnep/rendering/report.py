"""A document as a Python user has it."""

from typing import TYPE_CHECKING

from tnep.rendering.document import Document
from tnep.rendering.style import Figure
from tnep.rendering.terminal import as_text

if TYPE_CHECKING:
    from pandas import DataFrame


class Report(Document):
    def frames(self) -> dict[str, "DataFrame"]:
        """Every table as a DataFrame, by the name of its CSV file."""
        return {name: table.frame() for name, table in self.tables.items()}

    def figures(self) -> dict[str, Figure]:
        """Every chart as a new Matplotlib figure, by the name of its image files."""
        return {name: chart.figure() for name, chart in self.charts.items()}

    def __repr__(self) -> str:
        return f"Report({self.title!r}, tables={list(self.tables)}, charts={list(self.charts)})"

    def __str__(self) -> str:
        return as_text(self)
