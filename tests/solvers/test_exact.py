"""The MILP against published optima, and against pricing every plan."""

import os
import shutil
import signal

import numpy as np
import pytest
from exact_cases import brute_force, rows_of, small_case

from tnep import InputError, load_case, make_case
from tnep.problems import Constraint, Term, make_problem
from tnep.solvers.exact import engines, proof
from tnep.solvers.planning import plan

COLD = {"heuristic": "none"}


def assert_equals_brute_force(case, params=COLD):
    least, found = brute_force(case), plan(case, "milp", params=params)
    if least == np.inf:
        assert (found.status, found.feasible, found.lower_bound) == ("infeasible", False, None)
    else:
        assert (found.status, found.feasible) == ("optimal", True)
        assert found.total_cost == pytest.approx(least) == found.lower_bound
    return least


@pytest.fixture
def unaided(monkeypatch):
    """Fail if the evaluator has to cut a plan off: the model itself must be right."""

    def exclude(self, plans):
        assert not plans

    monkeypatch.setattr(proof.Formulation, "exclude", exclude)


@pytest.mark.parametrize(("dispatch", "optimum"), [("fixed", 200), ("free", 110)])
def test_garver_is_proven(cli, dispatch, optimum):
    options = [f"--set=operation.dispatch={dispatch}", "--param=heuristic_evals=500", "--json"]
    ran = cli("plan", "garver6", "--algorithm=milp", *options)
    found = [ran.json[key] for key in ("total_cost", "lower_bound", "gap", "status")]
    assert (ran.status, found) == (0, [optimum, optimum, 0, "optimal"])


@pytest.mark.parametrize("oddities", [False, True])
@pytest.mark.parametrize("security", ["none", "n-1"])
def test_the_milp_equals_brute_force(unaided, security, oddities):
    optima = []
    for seed in range(12):
        settings = {
            "operation.security": security,
            "operation.dispatch": ("free", "fixed", "economic")[seed % 3],
            "operation.recourse": ("runback", "redispatch")[seed % 2],
        }
        optima.append(assert_equals_brute_force(small_case(seed, settings, oddities=oddities)))
    assert sum(0 < least < np.inf for least in optima) >= 4


@pytest.mark.parametrize("rating", [60, np.inf])
@pytest.mark.parametrize("seed", range(5))
def test_a_series_capacitor(unaided, seed, rating):
    buses, units, corridors = rows_of(small_case(seed, oddities=True))
    line = {"existing": 1, "max_new": 1, "cost": 2e5, "rating_mw": rating}
    buses.append({"bus": "middle", "load_mw": 0})
    corridors.append(line | {"from_bus": units[0]["bus"], "to_bus": "middle", "x_pu": 0.3})
    corridors.append(line | {"from_bus": "middle", "to_bus": buses[-2]["bus"], "x_pu": -0.1})
    assert_equals_brute_force(make_case(buses, units, corridors))


def two_buses(*corridors, load=100):
    rows = [{"from_bus": 1, "to_bus": 2, "existing": 0, "max_new": 1} | row for row in corridors]
    buses = [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": load}]
    return make_case(buses, [{"bus": 1, "p_max_mw": load}], rows)


def test_flow_round_a_loop_may_exceed_all_demand(unaided):
    old = {"existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": np.inf}
    # 100 MW split as 500 and -400, and a shifter drives 260 MW round against its old neighbour.
    capacitor = two_buses(old, {"x_pu": -0.08, "rating_mw": np.inf, "cost": 1})
    shifter = two_buses(old, {"x_pu": 0.1, "rating_mw": np.inf, "shift_deg": 30, "cost": 1})
    for case in (capacitor, shifter):
        paid_to_build = make_problem(case, Term.linear("grant", [0, -2]))
        assert assert_equals_brute_force(paid_to_build) == -1


def test_a_capacitor_that_could_resonate_needs_a_rating():
    lines = {"existing": 1, "max_new": 3, "x_pu": 0.1, "rating_mw": np.inf, "cost": 1}
    case = two_buses(lines, {"existing": 1, "max_new": 0, "x_pu": -0.04, "rating_mw": np.inf})
    with pytest.raises(InputError, match=r"rating_mw.*give it a rating"):
        plan(case, "milp")


def test_angles_may_be_large_along_a_chain_of_islands(unaided):
    buses = [{"bus": n, "load_mw": 100 * (n == 5)} for n in range(6)]
    line = {"existing": 0, "max_new": 1, "x_pu": 5, "rating_mw": 100, "cost": 1}
    chain = [line | {"from_bus": n, "to_bus": n + 1, "existing": int(n == 2)} for n in range(5)]
    direct = line | {"from_bus": 0, "to_bus": 5, "x_pu": 0.01, "cost": 5}
    case = make_case(buses, [{"bus": 0, "p_max_mw": 100}], [*chain, direct])
    assert assert_equals_brute_force(case) == 4


@pytest.mark.parametrize("params", [COLD, {"heuristic_evals": 200}])
@pytest.mark.parametrize("x_pu", [1e-5, 1e6])
def test_an_unaffordable_candidate_changes_nothing(unaided, params, x_pu):
    buses, units, corridors = rows_of(load_case("garver6"))
    extra = {"from_bus": 1, "to_bus": 6, "existing": 0, "max_new": 3, "rating_mw": 1e4}
    corridors.append(extra | {"x_pu": x_pu, "cost": 1e12})
    case = make_case(buses, units, corridors, {"operation.dispatch": "free"})
    found = plan(case, "milp", params=params)
    assert (found.total_cost, found.lower_bound, found.status) == (110, 110, "optimal")


def test_a_very_dear_candidate_is_built_if_nothing_else_will_do():
    line = {"x_pu": 0.1, "rating_mw": 60}
    assert assert_equals_brute_force(two_buses(line | {"cost": 1}, line | {"cost": 1e9})) == 1e9 + 1


def test_with_no_candidates():
    old = {"existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": 60}
    assert assert_equals_brute_force(two_buses(old, load=50), {}) == 0
    assert assert_equals_brute_force(two_buses(old, load=70), {}) == np.inf


@pytest.mark.parametrize("heuristic", ["none", "memetic"])
def test_another_pyomo_solver(heuristic):
    for seed in range(3):
        case = small_case(seed, {"operation.security": "n-1"})
        params = {"solver": "appsi_highs", "heuristic": heuristic, "heuristic_evals": 30}
        assert_equals_brute_force(case, params)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["garver6", "--param=solver=nonesuch"], "no such solver"),
        (["garver6", "--param=options.mip_rel_gapp=0.1"], "HiGHS refuses"),
        (["garver6", "--param=options.objective_bound=1"], "use --target"),
        (["garver6", "--param=heuristic=milp"], "name a heuristic"),
        (["rts24"], "cannot express the maintenance model"),
    ],
)
def test_what_cannot_run_is_refused(cli, args, words):
    ran = cli("plan", "--algorithm=milp", *args)
    assert ran.status == 2
    assert words in " ".join(ran.err.split())


def test_parts_that_are_not_linear_are_refused_by_name():
    for part in (Term("mine", lambda of: 0), Constraint("mine", lambda of: 0)):
        with pytest.raises(InputError, match="cannot express 'mine'"):
            plan(make_problem("garver6", part), "milp")


@pytest.mark.parametrize("most", [1, 2, 40])
def test_the_start_counts_against_max_evals(most):
    found = plan(load_case("garver6", {"operation.dispatch": "fixed"}), "milp", max_evals=most)
    assert found.evaluations <= most
    assert found.status in ("max_evals", "optimal")
    assert found.lower_bound <= 200


def test_a_time_limit_leaves_a_plan_a_bound_and_a_gap():
    case = load_case("ieee24", {"operation.dispatch": "free", "operation.security": "n-1"})
    found = plan(case, "milp", time_limit=2, params={"heuristic_evals": 1000})
    assert (found.status, found.stopped, found.feasible) == ("time_limit", "time_limit", True)
    assert found.lower_bound < 441 <= found.total_cost
    assert found.gap == pytest.approx(1 - found.lower_bound / found.total_cost)


def test_a_gap_that_the_user_allows_is_no_proof():
    case = load_case("ieee24", {"operation.dispatch": "fixed"})
    found = plan(case, "milp", params={"options.mip_rel_gap": 0.5, "heuristic_evals": 2000})
    assert found.status == "bounded"
    assert found.lower_bound < 390 <= found.total_cost


@pytest.mark.parametrize(
    ("solver", "option", "value"),
    [
        ("highs", "mip_max_nodes", 1),
        ("appsi_highs", "mip_max_nodes", 1),
        ("glpk", "mipgap", 0.9),
        ("scip", "limits/gap", 5),
        ("cbc", "maxNodes", 1),
    ],
)
def test_a_solvers_own_limit_leaves_a_bound(solver, option, value):
    if "highs" not in solver and not shutil.which(solver.replace("glpk", "glpsol")):
        pytest.skip(f"needs {solver}")
    params = {"solver": solver, f"options.{option}": value, "heuristic_evals": 300}
    found = plan(load_case("ieee24", {"operation.dispatch": "fixed"}), "milp", params=params)
    assert (found.status, found.warnings) == ("bounded", ())
    assert 0 < found.lower_bound < 390 <= found.total_cost


@pytest.mark.parametrize("time_limit", [None, 1000])
def test_a_solvers_own_time_limit_holds(time_limit):
    case = load_case("ieee24", {"operation.security": "n-1"})
    params = {"options.time_limit": 0.01, "heuristic_evals": 100}
    assert plan(case, "milp", params=params, time_limit=time_limit).status == "time_limit"


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_interrupts_highs(monkeypatch):
    solve, answers = engines.Highs.solve, []

    def interrupted_at_first_plan(self, model, start, watcher):
        def found(new):
            if not answers:
                answers.append(signal.raise_signal(signal.SIGINT))
            watcher.found(new)

        answers.append(solve(self, model, start, watcher._replace(found=found)))
        return answers[-1]

    monkeypatch.setattr(engines.Highs, "solve", interrupted_at_first_plan)
    found = plan(load_case("ieee24", {"operation.dispatch": "fixed"}), "milp", params=COLD)
    assert (found.status, found.stopped, found.feasible) == ("interrupted", "interrupted", True)
    assert not answers[-1].solved
    assert 0 < found.lower_bound < 390
