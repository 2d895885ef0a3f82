"""The report of a study, which is part of its folder."""

from tnep.studies.report.formats import exports, format_1_exports
from tnep.studies.report.summary import describe

FOR_PRINT = True
"""Its figures are also saved as PDF."""

__all__ = ["describe", "exports", "format_1_exports"]
