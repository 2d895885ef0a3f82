"""The DC network and its shedding LP, shared by planning and reliability.

`plain` is the readable twin, on HiGHS. `factors`, `simplex` and `shedding` are the compiled path.
"""

from tnep.network.grid import TOLERANCE_MW, Grid

__all__ = ["TOLERANCE_MW", "Grid"]
