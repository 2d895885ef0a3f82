"""What users see: each result becomes one `Report`, shown in a terminal or saved as a folder."""

from tnep.rendering.report import Report
from tnep.reports.folder import save
from tnep.reports.kinds import load_result, report

__all__ = ["Report", "load_result", "report", "save"]
