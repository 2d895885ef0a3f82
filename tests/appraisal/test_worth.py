import numpy as np
import pytest

from tnep import InputError, appraise_worth, make_case
from tnep.appraisal.options import Damage
from tnep.reports import load_result, save

OUT, RATE = 0.002, 5000  # A line's unavailability, and the price of a MWh.
LINE = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "rating_mw": 100, "forced_outage_rate": OUT}


def study(*alternatives, ens_forced=RATE, **keys):
    """60 MW at the end of one line, with an annuity of a tenth."""
    case = make_case(
        [{"bus": "a", "load_mw": 0}, {"bus": "b", "load_mw": 60, "ens_forced": ens_forced}],
        [{"bus": "a", "p_max_mw": 500}],
        [LINE | {"existing": 1, "max_new": 2, "cost": 60e6, "permanent_hours": 8}],
    )
    return {
        "case": case,
        "economics": {"discount_rate": 0, "life_years": 10},
        "load_increments": [0, 0.1],
        "alternatives": [{"name": f"A{n}"} | a for n, a in enumerate(alternatives, 1)],
    } | keys


def test_the_papers_annuities_and_verdicts(cli):
    args = "--set", "load_increments=[0,0.1]", "--set", "search_to=0", "--tolerance", 0.2
    result = cli("worth", "rbts", *args, "--json").json
    a1, a2, a3 = result["alternatives"].values()
    assert a2["yearly_investment"] == pytest.approx(281.11e3, abs=5)
    assert a3["yearly_investment"] == pytest.approx(1803.35e3, abs=5)
    assert result["base"][0]["eens"] == pytest.approx(132.6945, abs=0.01)
    assert a1["levels"][0]["eic"] == pytest.approx(result["base"][0]["eic"], rel=0.01)
    assert (a2["levels"][0]["verdict"], a2["pays_from"]) == ("pays", 0)
    assert (a3["levels"][1]["verdict"], a3["pays_from"]) == ("does not pay", None)
    assert result["best"] == ["A2", "A2"]


def test_against_the_formulas_of_a_radial_supply():
    unit = {"bus": "b", "p_max_mw": 20, "forced_outage_rate": 0.05, "cost": 1e6}
    both = {"plan": "b-a", "units": [unit], "life_years": 20}
    result = appraise_worth(study({"plan": "a-b"}, {"units": [unit]}, both))
    line, plant, together = result.alternatives.values()
    for n, load in enumerate((60, 66)):
        assert result.base[n].eens == pytest.approx(8760 * OUT * load)
        assert result.base[n].iear == pytest.approx(RATE)
        saved = RATE * 8760 * (OUT - OUT**2) * load
        assert line.levels[n].net_gain == pytest.approx(saved - 6e6)
        assert plant.levels[n].net_gain == pytest.approx(RATE * 8760 * OUT * 19 - 1e5)
        assert together.levels[n].eens == pytest.approx(8760 * OUT**2 * (load - 19))
    assert together.yearly_investment == pytest.approx(61e6 / 20)
    assert line.pays_from == pytest.approx(6e6 / (RATE * 8760 * (OUT - OUT**2) * 60) - 1)
    assert line.pays_from > 0.1
    assert result.best == ("A3", "A3")


def test_a_new_corridor_equals_the_same_circuit_by_plan():
    new = {"circuits": [LINE | {"cost": 60e6, "count": 2}]}
    planned, given = appraise_worth(study({"plan": "a-b:2"}, new)).alternatives.values()
    assert given.investment == planned.investment == 120e6
    assert given.levels[1].eens == pytest.approx(planned.levels[1].eens)


def test_a_base_plan_is_under_every_alternative():
    result = appraise_worth(study({"plan": "a-b"}, base={"plan": "a-b"}, search_to=0))
    assert result.base[0].eens == pytest.approx(8760 * OUT**2 * 60)
    assert result.alternatives["A1"].levels[0].eens == pytest.approx(8760 * OUT**3 * 60)


def test_a_damage_function_is_read_at_the_mean_duration():
    damage = [{"hours": [1, 4, 12], "cost_per_mw": [4000, 10_000, 18_000]}]
    result = appraise_worth(study({"plan": "a-b"}, ens_forced=None, damage=damage, search_to=0))
    # One line is out for 8 hours at a time, and two together for 4.
    assert result.base[0].eic == pytest.approx(8760 * OUT / 8 * 60 * 14_000)
    assert result.alternatives["A1"].levels[0].eic == pytest.approx(8760 * OUT**2 / 4 * 60 * 10_000)


def test_a_damage_function_beyond_its_points():
    damage = Damage(hours=[2, 4], cost_per_mw=[10, 14])
    assert damage.per_mwh(np.array([0, 1, 3, 10])) == pytest.approx([0, 5, 4, 2.6])


def test_a_sampled_gain_has_an_error_and_a_tie_is_not_called():
    even = 10 * RATE * 8760 * (OUT - OUT**2) * 60
    keys = study({"plan": "a-b", "cost": even}, {"plan": "a-b", "cost": 1}, search_to=0)
    one, two = (
        appraise_worth(keys, method="monte-carlo", max_states=2000, workers=n) for n in (1, 2)
    )
    assert one == two
    tie, cheap = (worth.levels[0] for worth in one.alternatives.values())
    assert (tie.verdict, cheap.verdict) == ("too close to call", "pays")
    assert 0 < tie.net_gain_error < 0.01 * even


def test_given_costs_give_table_11(tmp_path):
    result = appraise_worth("jordan")
    gains = [worth.levels[-1].net_gain / 1e3 for worth in result.alternatives.values()]
    assert gains == pytest.approx([5121.98, -11797.12, 85406.55, 198544.89], rel=3e-4)
    assert result.best[-1] == "A4"
    assert load_result(save(result, tmp_path)) == result


def test_given_costs_are_interpolated():
    alternative = {"name": "x", "cost": 100, "eic": [16, 18]}
    keys = study(base={"eic": [20, 30]}) | {"case": None, "alternatives": [alternative]}
    assert appraise_worth(keys).alternatives["x"].pays_from == pytest.approx(0.075)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (study({}), "builds nothing"),
        (study({"plan": "a-c"}), "'A1', plan: no corridor 'a-c'"),
        (study({"units": [{"bus": 7, "p_max_mw": 1, "forced_outage_rate": 0}]}), "no bus '7'"),
        (study({"circuits": [LINE]}), "'A1': a cost is missing"),
        (study({"plan": "a-b"}, ens_forced=None), "ens_forced"),
        (study({"plan": "a-b"}, economics={}), "needs economics.discount_rate"),
        (study({"plan": "a-b"}, load_increments=[0, 10]), "write 10 % as 0.1"),
        (study({"plan": "a-b"}, load_increments=[0.1, 0]), "must rise"),
        (study({"plan": "a-b", "name": "base"}), "is taken"),
        (study({"plan": "a-b"}, case=None), "no case to build in"),
        (study({"eic": [1, 2]}), "stand in for a case"),
        (study({"plan": "a-b"}, damage=[{"hours": [1, 2], "cost_per_mw": [1]}]), "in length"),
        (
            study({"circuits": [LINE], "cost": 1}, damage=[{"hours": [1], "cost_per_mw": [1]}]),
            "damage: it needs each interruption's duration",
        ),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        appraise_worth(keys)


def test_an_upper_bound_is_called_one():
    unit = {"bus": "b", "p_max_mw": 100, "forced_outage_rate": 0, "cost": 1e6}
    file = study({"units": [unit]}, load_increments=[0], search_to=0)
    notes = appraise_worth(file, method="monte-carlo", max_states=200).notes
    assert "No failure was found for 'A1' at +0%: there EENS and EIC are upper bounds." in notes
