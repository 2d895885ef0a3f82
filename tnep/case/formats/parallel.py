"""Another program's branches as corridors: like circuits between two buses share one."""

import math
from collections import defaultdict
from typing import Any

from tnep.case.formats.schedule import Row

MOST_CIRCUITS = 100


def _likeness(row: Row) -> tuple[Any, ...]:
    """What two circuits must share to be one corridor. Most are the same from either end."""
    ends = [row["from_bus"], row["to_bus"]]
    low, high = row.get("angle_min_deg", -math.inf), row.get("angle_max_deg", math.inf)
    directed = row.get("shift_deg") or row.get("tap") or row.keys() & {"reverse_mw", "set_mw"}
    if not directed and (low, high) == (-abs(high), high):
        ends.sort()
    apart = ("from_bus", "to_bus", "existing", "max_new", "cost", "name", "b_pu")
    return (*ends, *sorted(item for item in row.items() if item[0] not in apart))


def _join(corridor: Row, row: Row) -> None:
    """Its circuits in service share their charging, and a candidate has that of its twins."""
    (old, ours), (more, theirs) = ((r["existing"], r.get("b_pu", 0)) for r in (corridor, row))
    if more and ours != theirs:
        corridor["b_pu"] = (old * ours + more * theirs) / (old + more)
    names = dict.fromkeys(str(r.get("name", "")) for r in (corridor, row))
    corridor |= {"name": " + ".join(filter(None, names))} if any(names) else {}
    corridor |= {"cost": row["cost"]} if "cost" in row else {}
    corridor |= {count: corridor[count] + row[count] for count in ("existing", "max_new")}


class Parallel:
    def __init__(self) -> None:
        self._alike: dict[tuple[Any, ...], list[Row]] = defaultdict(list)

    def joins(self, row: Row) -> bool:
        """Add it to an earlier corridor, if it can be. Candidates must cost the same."""
        alike = self._alike[_likeness(row)]
        for other in alike:
            priced_apart = len({r["cost"] for r in (row, other) if "cost" in r}) > 1
            room = all(row[n] + other[n] <= MOST_CIRCUITS for n in ("existing", "max_new"))
            if room and not priced_apart:
                _join(other, row)
                return True
        alike.append(row)
        return False
