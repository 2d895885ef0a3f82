"""The budget, the counter, the seed and the trace: what makes all algorithms measured alike."""

from tnep.search.budget import Bound, Budget, Stop
from tnep.search.session import Search

__all__ = ["Bound", "Budget", "Search", "Stop"]
