"""An answer says what it rests on."""

import warnings

import pytest
import valley

import tnep

pytestmark = pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
N_1, FIXED = "operation.security=n-1", "operation.dispatch=fixed"
GROWN = ("horizon.years=3", "horizon.load_growth=0.02")
RTS_PLAN = "6-10,11-14,14-16,14-17,17-18"


def said(result):
    return " ".join(str(tnep.report(result)).split())


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A saved plan, made for N-1."""
    result = tnep.evaluate(tnep.load_case("garver6", [N_1]), "2-3,2-6,3-5:2,4-6:3")
    folder = tmp_path_factory.mktemp("secure")
    (folder / "result.json").write_text(result.to_json())
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "evaluate",
        "plan --max-evals=20",
        "reliability",
        "sensitivity",
        "noncoherence",
        "market",
        "convert",
    ],
)
def test_every_result_has_the_warnings_of_its_case(cli, tmp_path, command):
    case = valley.folder(tmp_path, buses="bus,load_mw,aera\nDam,0,a\nMill,60,a\nTown,90,b\n")
    name, *options = command.split()
    ran = cli(name, case, *options, *[tmp_path / "out.m"] * (name == "convert"), "--json")
    assert "column 'aera' is ignored" in ran.json["warnings"][0]
    assert all(ran.err.count(warning) == 1 for warning in ran.json["warnings"]), ran.err


def test_they_outlast_filters_copies_and_storage_and_stand_by_the_headline(tmp_path):
    units = "bus,p_max_mw,p_fixed_mw,colour\nDam,100,150,red\nMill,50,0,\n"
    with warnings.catch_warnings(action="ignore"):
        case = tnep.load_case(valley.folder(tmp_path, generators=units))
        result = tnep.evaluate(tnep.make_problem(tnep.load_case(case, [FIXED])))
    assert ["colour" in result.warnings[0], "above p_max_mw" in result.warnings[1]] == [True] * 2
    (tmp_path / "result.json").write_text(result.to_json())
    assert f"{tnep.report(result).answer} WARNING: " in said(tnep.load_result(tmp_path))


def test_a_study_has_the_warnings_of_its_cases(tmp_path, ran):
    from study_tools import write_study

    problems = [{"case": "garver6", "name": "g", "set": {"losses.factor": 0.5}}]
    result = tnep.run_study(write_study(tmp_path, problems=problems), tmp_path / "out", workers=1)
    assert [w for w in result.warnings if "losses" in w] == [
        "On g: losses.factor changes nothing: only model = maintenance reads it"
    ]


@pytest.mark.parametrize("name", ["garver6", "ieee24", "rts24", "rbts"])
def test_a_sound_run_has_none(name, tmp_path):
    tnep.save_case(name, tmp_path / "book.xlsx")
    for case in (tnep.load_case(name), tnep.load_case(tmp_path / "book.xlsx", [N_1])):
        assert tnep.evaluate(case, evaluator="fast").warnings == ()


def test_each_setting_that_a_saved_plan_differs_in(cli, secure):
    ran = cli("evaluate", "garver6", "--plan", secure, "--set", FIXED, "--json")
    assert [warning.partition(";")[0] for warning in ran.json["warnings"]] == [
        "The plan was made with operation.dispatch = free, and this run has fixed",
        "The plan was made with operation.security = n-1, and this run has none",
    ]
    assert "in year 0 with all circuits intact" in cli("evaluate", "garver6", "--plan", secure).out
    assert (
        "operation.security = n-1" in tnep.assess("garver6", tnep.load_result(secure)).warnings[0]
    )


def test_adopting_them(cli, secure, tmp_path):
    adopting = ("--plan", secure, "--adopt-settings")
    ran = cli("evaluate", "garver6", *adopting, "--json")
    assert (ran.json["settings"], ran.json["warnings"]) == (tnep.load_result(secure).settings, [])
    assert "under corrective N-1" in cli("evaluate", "garver6", *adopting).out
    changed = cli("evaluate", "garver6", *adopting, "--set", FIXED, "--json").json
    assert changed["settings"]["operation"]["dispatch"] == "fixed" and len(changed["warnings"]) == 1
    for command in ("reliability", "sensitivity", "noncoherence"):
        found = cli(command, "garver6", *adopting, "--json").json
        assert found["settings"]["operation"]["security"] == "n-1"
        assert not any("security" in warning for warning in found["warnings"])
    cli("convert", "garver6", tmp_path, *adopting)
    assert tnep.load_case(tmp_path).settings.operation.security == "n-1"


CHANGES = [
    "horizon.years=4",
    "horizon.load_growth=0.01",
    "horizon.generation_growth=0.05",
    "operation.schedule=g2",
    "operation.recourse=redispatch",
    "operation.outages=all",
    "operation.shedding=cost",
    "losses.price_per_mwh=9",
    "losses.factor=0.5",
    "maintenance.optimise=false",
    "maintenance.line_loading=false",
    "load.curve=rts79",
    "reliability.network=none",
    "reliability.curtailment=fair",
    "operation.security=n-1",
]


@pytest.mark.parametrize(
    ("name", "settings", "plan"),
    [
        ("ieee24", [], "6-10"),
        ("ieee24", [FIXED, N_1], "6-10"),
        ("rts24", ["maintenance.optimise=false", "losses.price_per_mwh=0"], RTS_PLAN),
        ("rts24", [], RTS_PLAN),
    ],
)
def test_a_setting_is_called_idle_just_when_it_changes_no_figure(name, settings, plan):
    case = tnep.load_case(name, settings)
    before = tnep.evaluate(case, plan, evaluator="fast")
    for change in CHANGES:
        after = tnep.evaluate(tnep.load_case(case, [change]), plan, evaluator="fast")
        same = (after.costs, after.violations) == (before.costs, before.violations)
        idle = any(change.partition("=")[0] in w and " nothing" in w for w in after.warnings)
        if after.settings != before.settings:
            assert idle == same, change


def test_what_a_reliability_run_does_not_read():
    result = tnep.assess(tnep.load_case("rbts", [FIXED, "load.curve=peak"]))
    assert [warning.partition(":")[0] for warning in result.warnings] == [
        "operation.dispatch changes nothing"
    ]


@pytest.mark.parametrize("in_file", [False, True])
def test_runback_under_free_dispatch(tmp_path, in_file):
    folder = valley.folder(
        tmp_path,
        '[operation]\nsecurity = "n-1"\n' + 'recourse = "runback"' * in_file,
        buses="bus,load_mw\nA,0\nB,0\nL,100\n",
        generators="bus,p_max_mw,p_fixed_mw\nA,100,50\nB,100,50\n",
        corridors=valley.TABLES["corridors"].split()[0] + "\nA,L,1,1,0.1,100,1\nB,L,1,1,0.1,100,1",
    )
    free = tnep.plan(tnep.load_case(folder, ["operation.recourse=runback"] * (not in_file)))
    assert "runback changes nothing: free dispatch makes N-1 corrective" in free.warnings[0]
    assert (free.plan, free.status, free.stopped, free.gap) == ({}, "optimal", "optimal", 0)
    assert "under corrective N-1. No plan is cheaper" in tnep.report(free).answer
    fixed = tnep.plan(tnep.load_case(folder, [FIXED]))
    assert (fixed.total_cost, fixed.warnings, fixed.status) == (2, (), None)
    security = [dict(tnep.report(result).assumptions)["Security"] for result in (free, fixed)]
    assert "is corrective" in security[0] and "is not corrective" in security[1]


def test_a_plan_of_cost_0_is_not_optimal_where_a_circuit_may_pay(tmp_path):
    case = tnep.load_case(valley.folder(tmp_path, buses="bus,load_mw\nDam,0\nMill,6\nTown,9\n"))
    assert tnep.plan(case).evaluations < 10
    for subsidy in (
        tnep.Term.linear("s", [0, -6, 0]),
        tnep.Term("s", lambda of: -6 * of.new[:, 1]),
    ):
        assert tnep.plan(tnep.make_problem(case, subsidy)).total_cost == -2


def test_the_assumptions_give_both_growths():
    result = tnep.evaluate(tnep.load_case("garver6", GROWN))
    assert "load 2 % and generation 0 % a year" in dict(tnep.report(result).assumptions)["Growth"]
    assert "in year 3" in tnep.report(result).answer


def test_no_outage_data_is_not_perfect_reliability(tmp_path):
    for call, plan in (
        (tnep.assess, "3-5,4-6:3"),
        (tnep.assess, None),
        (tnep.rank_reinforcements, None),
    ):
        assert tnep.report(call("garver6", plan)).answer.startswith("There is no outage data")
    never = tnep.load_case("garver6", ["defaults.generators.forced_outage_rate=0"])
    assert "as far as there is outage data" in said(tnep.assess(never, "3-5,4-6:3"))


@pytest.mark.parametrize(
    "command",
    [
        "reliability garver6 --plan 3-5,4-6:3 --method monte-carlo",
        "market garver6",
        "noncoherence garver6",
        "plan garver6 --set reliability.max_lole=1 --max-evals 20",
    ],
)
def test_every_command_leads_with_the_lack_of_outage_data(cli, command):
    shown = " ".join(cli(*command.split()).out.splitlines()[1:])
    assert shown.startswith("There is no outage data") and "Even with" not in shown


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sensitivity rbts --set reliability.network=none", "Circuits change nothing"),
        ("noncoherence rbts --max-states 500", "harm may go unseen"),
        ("market cegco_contract --set reserve=0.5", "no pool"),
        ("market rbts --set horizon.years=5 --set horizon.load_growth=0.02", "those of year 5"),
    ],
)
def test_what_else_an_answer_rests_on(cli, command, words):
    assert words in " ".join(cli(*command.split()).out.split())


def test_the_units_of_a_case_are_never_adopted(secure):
    other = tnep.load_case("garver6", {"base_mva": 1000, "money": "kEUR"})
    settings = tnep.load_case(other, adopt=secure).settings
    assert (settings.base_mva, settings.money, settings.operation.security) == (1000, "kEUR", "n-1")


def test_a_short_schedule_is_named_and_no_corridor_is_blamed():
    case = tnep.load_case("garver6", [FIXED, *GROWN])
    result = tnep.evaluate(case, "2-6:4,3-5,4-6:2")
    answer = tnep.report(result).answer
    assert result.unavoidable_mw == pytest.approx(760 * (1.02**3 - 1))
    assert "sums to 760.0 MW, and the demand in year 3 is 806.5 MW" in answer
    assert "generation_growth" in answer and "Corridor" not in answer
    assert "The network causes 545.0 MW of that" in said(tnep.evaluate(case))
    with pytest.warns(tnep.TnepWarning, match="No line can help"):
        assert not tnep.plan(case, max_evals=50).feasible


def test_an_island_that_no_candidate_reaches(tmp_path):
    buses, units = valley.TABLES["buses"] + "Isle,30\n", valley.TABLES["generators"] + "Isle,10,\n"
    result = tnep.evaluate(valley.folder(tmp_path, buses=buses, generators=units), "Dam-Town")
    assert "none links bus Isle with the rest" in result.obstacle and result.unavoidable_mw == 20


def test_an_intact_shortfall_is_not_repeated_for_each_outage():
    case = tnep.load_case("garver6", [FIXED, N_1, *GROWN])
    strong = tnep.evaluate(case, dict.fromkeys(case.corridor_names, 3))
    assert strong.outages == () and "N-1 in" not in said(strong)
    assert "Violation 46.5 MW in the intact network" in said(strong)
    weak = tnep.evaluate(case, "2-6:4,3-5,4-6:2")
    assert 0 < len(weak.outages) < len(weak.corridors)
    assert min(outage.shed_mw for outage in weak.outages) > weak.violations["load_shed"] + 1e-3
    assert "n-1 is missed" not in said(tnep.evaluate(tnep.load_case("rts24", [N_1])))
