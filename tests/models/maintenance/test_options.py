"""A two-bus system whose costs are worked out by hand."""

import pytest

from tnep import InputError, TnepWarning, evaluate, load_case, make_case

LINE = {
    "from_bus": "a",
    "to_bus": "b",
    "existing": 2,
    "max_new": 1,
    "x_pu": 0.1,
    "r_pu": 0.02,
    "rating_mw": 60,
    "cost": 1000,
    "replacement_cost": 700,
    "length_km": 10,
    "age_years": 7.5,
    "life_years": 30,
    "feature_max": 3,
    "permanent_rate": 0.5,
    "permanent_hours": 10,
    "transient_rate": 2,
    "planned_rate": 1.5,
    "planned_hours": 4,
    "maintenance_cost_km": 16,
    "preventive_cost_km": 64,
    "corrective_cost_km": 100,
}


def two_buses(settings=None, load=100, **line):
    buses = [
        {"bus": "a", "load_mw": 0},
        {"bus": "b", "load_mw": load, "voll": 3, "ens_forced": 5, "ens_planned": 7},
    ]
    units = [{"bus": "a", "p_max_mw": 300, "p_fixed_mw": load}]
    base = {
        "model": "maintenance",
        "operation.dispatch": "fixed",
        "horizon.years": 15,
        "losses.price_per_mwh": 10,
        "losses.factor": 0.5,
    }
    corridor = {name: value for name, value in (LINE | line).items() if value is not None}
    return make_case(buses, units, [corridor], base | (settings or {}))


@pytest.mark.parametrize("evaluator", ["plain", "fast"])
def test_every_term_at_a_given_k(evaluator):
    # a = 1/4, w = 1/2, m = 2, and at k = 5: q = 3. Either outage sheds 40 MW.
    zeta_f, zeta_t, rho = 0.75 - 0.375 * 0.8, 0.75 - 0.375 * 1, 50 / 60
    chi = 7 * 0.875 * 0.5 * 3 - 0.5625 + 0.125
    assert evaluate(two_buses(), k={"b-a": 5}, evaluator=evaluator).costs == pytest.approx(
        {
            "lines": 0,
            "substations": 0,
            "replacement": 0,
            "losses": 8760 * 0.5 * 10 * 0.01 * 100**2 / 100,
            "maintenance": 2 * 160 * 5,
            "preventive_repair": 2 * 640 / chi,
            "corrective_repair": 2 * 1000 * zeta_f,
            "transient_shedding": 2 * 2 * (rho + (1 - rho) * zeta_t) * 3 * 40,
            "forced_ens": 2 * 0.5 * (rho + (1 - rho) * zeta_f) * 10 / 3 * 5 * 40,
            "planned_ens": 2 * 1.5 / chi * 4 / 3 * 7 * 40,
        }
    )


@pytest.mark.parametrize("age", [16, 30, 45])
def test_an_old_line_is_replaced_and_pays_no_upkeep(age):
    found = evaluate(
        two_buses({"economics.discount_rate": 0, "economics.life_years": 7}, age_years=age)
    )
    assert found.costs["replacement"] == pytest.approx(200)
    assert found.costs["maintenance"] == found.costs["corrective_repair"] == 0
    assert (found.maintenance[0].replaced, found.maintenance[0].k) == (True, 1)


@pytest.mark.parametrize(("outages", "circuits"), [("existing", 2), ("all", 3)])
def test_new_circuits_fail_only_when_asked(outages, circuits):
    case = two_buses({"operation.outages": outages, "maintenance.optimise": False}, load=150)
    assert evaluate(case, "a-b").costs["forced_ens"] == pytest.approx(circuits * 0.5 * 10 * 5 * 30)


@pytest.mark.parametrize(("outages", "cost"), [("existing", 0), ("all", 2 * 0.5 * 10 * 5 * 40)])
def test_transformers_fail_at_their_base_rates(outages, cost):
    found = evaluate(two_buses({"operation.outages": outages}, kind="substation"))
    assert found.costs["forced_ens"] == pytest.approx(cost)
    assert not found.maintenance


def test_repair_costs_may_be_given_by_the_hour():
    hourly = two_buses(corrective_cost_km=None, corrective_cost_km_hour=20)
    assert evaluate(hourly).costs == pytest.approx(evaluate(two_buses()).costs)


@pytest.mark.parametrize("evaluator", ["plain", "fast"])
def test_overloads_and_islands_are_violations(evaluator):
    assert evaluate(two_buses(load=150), evaluator=evaluator).violation_mw == pytest.approx(30)
    cut_off = evaluate(two_buses(existing=0), evaluator=evaluator)
    assert (cut_off.feasible, cut_off.violation_mw, cut_off.buses[1].shed_mw) == (False, 200, 100)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"corrective_cost_km": 0}, "corrective_cost_km: the maintenance curves need a cost"),
        ({"preventive_cost_km": 1e9}, "eq 31"),
        ({"planned_rate": None}, "'planned_rate' is missing"),
        ({"r_pu": None}, "'r_pu' is missing"),
        ({"settings": {"operation.dispatch": "free"}}, "economic or fixed"),
    ],
)
def test_inputs_outside_the_model_are_named(change, words):
    with pytest.raises(InputError, match=words):
        evaluate(two_buses(**change))


def test_a_k_out_of_range_is_refused():
    with pytest.raises(InputError, match="from 1 to 17"):
        evaluate(two_buses(), k={"a-b": 99})


def test_a_line_given_two_ks_is_refused():
    with pytest.raises(InputError, match="appears twice"):
        evaluate(two_buses(), k={"a-b": 2, "b-a": 3})


def test_a_saved_k_that_no_longer_fits_is_chosen_anew():
    saved, later = evaluate(two_buses(), k={"a-b": 5}), two_buses({"horizon.years": 25})
    assert evaluate(two_buses({"horizon.years": 10}), saved).given_k == {"a-b": 5}
    found = evaluate(later, saved)
    assert found.costs == evaluate(later).costs and "chosen anew: a-b" in found.notes[-1]


@pytest.mark.parametrize("evaluator", ["plain", "fast"])
@pytest.mark.parametrize("shedding", ["mw", "cost"])
@pytest.mark.parametrize("prices", [(5, 9), (9, 5)])
def test_of_two_buses_with_one_voll_the_cheaper_sheds(evaluator, shedding, prices):
    data = two_buses({"operation.shedding": shedding, "maintenance.optimise": False}).to_dict()
    data["buses"][1:] = [
        data["buses"][1] | {"bus": bus, "load_mw": 50, "ens_forced": price}
        for bus, price in zip("bc", prices, strict=True)
    ]
    data["corridors"].append(LINE | {"from_bus": "b", "to_bus": "c"})
    found = evaluate(make_case(**data), evaluator=evaluator)
    assert found.costs["forced_ens"] == pytest.approx(2 * 0.5 * 10 * 5 * 40)


def test_a_rate_next_to_0_gives_the_annuity_of_0():
    case = two_buses({"economics.discount_rate": 1e-20, "economics.life_years": 8})
    assert case.settings.economics.annuity == pytest.approx(1 / 8)


def test_a_fixed_output_above_capacity_draws_a_warning():
    data = two_buses().to_dict()
    data["generators"] = [{"bus": "a", "p_max_mw": mw, "p_fixed_mw": 50} for mw in (300, 10)]
    with pytest.warns(TnepWarning, match="row 2, column p_fixed_mw: above p_max_mw"):
        evaluate(make_case(**data), evaluator="fast")


def test_a_schedule_without_fixed_dispatch_draws_a_warning():
    with pytest.warns(TnepWarning, match="schedule changes nothing"):
        evaluate(load_case("ieee24", {"operation.schedule": "g2"}))
