from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import tnep
from tnep.rendering.layout import clearance, crossings, lay_out
from tnep.reports.plan.diagram import network_chart


def lattice(side):
    n = np.arange(side * side).reshape(side, side)
    pairs = [(n[:, :-1], n[:, 1:]), (n[:-1], n[1:])]
    return np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def labels(figure):
    return {text.get_text(): complex(*text.get_position()) for text in figure.axes[0].texts}


def test_crossings_of_a_square_with_its_diagonals():
    assert crossings(np.array([0, 1, 1 + 1j, 1j]), np.array([*combinations(range(4), 2)])) == 1


def test_a_lattice_is_drawn_flat_and_the_same_each_time():
    points = lay_out(25, lattice(5), 7, 5)
    assert crossings(points, lattice(5)) == 0
    assert np.array_equal(points, lay_out(25, lattice(5)[::-1], 7, 5))


def test_3000_buses_keep_their_neighbours_near():
    links = lattice(55)
    points = lay_out(55 * 55, links, 7, 7)
    assert np.ptp(points.real) == pytest.approx(7)
    assert abs(np.diff(points[links])).max() < 0.5


@pytest.mark.parametrize(
    ("count", "links"),
    [(1, []), (2, [(0, 1)]), (5, []), (6, [(0, 1), (2, 3)]), (9, [(n, n + 1) for n in range(8)])],
)
def test_odd_networks_keep_their_buses_apart(count, links):
    points = lay_out(count, np.array(links, dtype=int), 7, 3)
    assert len(points) == count and np.isfinite(points).all()
    assert all(abs(a - b) > 0.3 for a, b in combinations(points, 2))


def test_46_buses_neither_touch_nor_hide_a_circuit():
    plan = "5-6:2,19-25,20-21,24-25:2,26-29:3,28-30,29-30:2,31-32,42-43:2,46-6"
    result = tnep.evaluate("south46", plan)
    at = labels(network_chart(result).figure())
    buses = {bus.bus: at[bus.bus] for bus in result.buses}
    radius = 17 / 72 / 2  # Of a bus, in inches.
    assert min(abs(a - b) for a, b in combinations(buses.values(), 2)) > 3 * radius
    for corridor in result.corridors:
        ends = corridor.from_bus, corridor.to_bus
        others = np.array([point for bus, point in buses.items() if bus not in ends])
        assert clearance(others, *(buses[bus] for bus in ends)).min() > radius


def test_coordinates_keep_their_shape_and_shared_ones_are_parted(garver):
    places = [0, 40, 40 + 30j, 30j, 20 + 15j, 20 + 15j]
    buses = [replace(b, x=p.real, y=p.imag) for b, p in zip(garver.buses, places, strict=True)]
    chart = network_chart(replace(garver, buses=buses))
    at = labels(chart.figure())
    assert (at["3"] - at["1"]) / (at["2"] - at["1"]) == pytest.approx(1 + 0.75j)
    assert abs(at["5"] - at["6"]) > 0.3 and "not geographic" not in chart.caption
    buses[0] = garver.buses[0]
    assert "1 of the buses lack x or y" in network_chart(replace(garver, buses=buses)).caption


def test_kinds_of_circuit_differ_without_colour():
    figure = network_chart(tnep.evaluate("rts24", "6-10")).figure()
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert {"New", "Replaced", "Existing", "Overloaded", "Loaded to 80 % or more"} <= legend
    strokes = [(line.get_ls(), line.get_lw()) for line in figure.axes[0].lines]
    assert len({stroke for stroke in strokes if stroke[0] != "None"}) == 6
    assert "+1" in labels(figure)
