"""The report of a study, which is part of its folder."""

from tnep.studies.report.formats import exports
from tnep.studies.report.summary import describe

__all__ = ["describe", "exports"]
