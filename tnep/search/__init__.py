"""The budget, the counter, the seed and the trace: what makes all algorithms measured alike."""

from tnep.search.session import Bound, Budget, Search, Stop

__all__ = ["Bound", "Budget", "Search", "Stop"]
