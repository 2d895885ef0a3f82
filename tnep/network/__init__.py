"""The DC network and its shedding LP, shared by planning and reliability.

`plain` is the readable twin, on HiGHS. The compiled path builds up from `topology` and `factors`,
through `simplex` and `shedding`, to `security`, `hybrid` and `neighbours`.
"""

from tnep.network.grid import TOLERANCE_MW, Grid, beyond_rounding

__all__ = ["TOLERANCE_MW", "Grid", "beyond_rounding"]
