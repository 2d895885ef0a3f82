"""Write profiles.csv: the RTS's hourly load, and wind and sun from a seeded formula.

The weather is synthetic. It was fitted to no site, and is only meant to look like weather.
"""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

import tnep

SEED, LATITUDE = 1, np.radians(38)


def drifting(rng, count, hours):
    """Standard normal, and forgetting its past in about so many hours."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(count))


def wind(normal, season, mean_speed):
    """Rayleigh speeds through a power curve that starts at 3 m/s and is full at 12."""
    speed = mean_speed * (1 + 0.15 * season) * np.sqrt(-4 / np.pi * np.log(ndtr(-normal)))
    return np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1) * (speed < 25)


def profiles():
    load = np.array(tnep.load_case("rts79").curve.load_pu)
    rng, hour = np.random.default_rng(SEED), np.arange(len(load))
    season = np.cos(2 * np.pi * (hour / 24 + 10) / 364)  # 1 at midwinter.
    fronts, north, south, cloud = (drifting(rng, len(load), hours) for hours in (36, 8, 8, 24))
    tilt, turn = -np.radians(23.44) * season, 2 * np.pi * (hour % 24 - 11.5) / 24
    height = np.sin(LATITUDE) * np.sin(tilt) + np.cos(LATITUDE) * np.cos(tilt) * np.cos(turn)
    return {
        "load": load.round(4),
        "wind_north": wind(0.8 * fronts + 0.6 * north, season, 8.5).round(3),
        "wind_south": wind(0.6 * fronts + 0.8 * south, season, 7.0).round(3),
        "solar": (height.clip(0) * (0.3 + 0.7 * ndtr(cloud + 0.8))).round(3),
    }


if __name__ == "__main__":
    columns = profiles()
    table, file = np.column_stack([*columns.values()]), Path(__file__).with_name("profiles.csv")
    np.savetxt(file, table, "%g", ",", header=",".join(columns), comments="")
