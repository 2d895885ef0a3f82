"""What one more circuit would save in a solved shedding LP, from its prices at the buses.

    gain = (price at its end - price at its start) x its flow        to first order

A link, a tie, or a circuit between islands may carry all that it is rated for.
"""

import numpy as np

from tnep.compiled import inner_kernel
from tnep.network.factors import Network
from tnep.network.shedding import Relief, find_prices


@inner_kernel
def find_gains(
    net: Network, relief: Relief, ratings: np.ndarray, price: np.ndarray, gains: np.ndarray
) -> None:
    """By corridor, with `net.corridors` or `net.emergency` as `ratings`. `price` is scratch."""
    angles, lost = relief.angles, net.lost_factors
    find_prices(net, relief, price)
    split = net.outage.line >= 0 and net.lines[net.outage.line].bridge
    for corridor in range(len(ratings)):
        line = ratings[corridor]
        rise, b = price[line.far] - price[line.start], line.susceptance
        apart = net.buses[line.start].island != net.buses[line.far].island
        apart |= split and abs(lost[line.start] - lost[line.far]) * abs(b) > 1e-6
        low, high = line.low - line.shift, line.high - line.shift
        if apart or b == 0.0 or line.end != line.far:
            gains[corridor] = (
                abs(rise) * min(high if rise > 0 else -low, 1e9) * (abs(b) if b else 1.0)
            )
        else:
            across = angles[line.start] - angles[line.end] - line.shift
            gains[corridor] = rise * b * min(max(across, low), high)
