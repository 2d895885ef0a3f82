import pytest
from matplotlib.figure import Figure

from tnep import assess, load_case, rank_reinforcements
from tnep.reliability.result import Estimate
from tnep.rendering.document import Chart
from tnep.reports.kinds import load_result, report


def test_reliability_json(cli):
    stored = cli("reliability", "rbts", "--plan", "6-5", "--tolerance", 0.5, "--json").json
    assert stored["plan"] == {"5-6": 1} and stored["method"] == "enumeration"
    for place in (stored["system"], stored["buses"]["3"]):
        assert all(
            {"value", "error"} <= place[key].keys() for key in ("lolp", "lole", "eens", "lolf")
        )
    assert stored["buses"]["6"]["eens"]["value"] < 1


def test_sensitivity_json(cli):
    stored = cli("sensitivity", "garver6_reliability", "--order", 2, "--json").json
    assert stored["best"] == "3-5"
    assert stored["matrix"]["3-5"]["5"] == pytest.approx(1.135, abs=0.005)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("reliability rbts --method montecarlo", "did you mean 'monte-carlo'"),
        ("reliability rbts --tolerance 5", "between 0 and 1"),
        ("reliability rbts --tolerance nan", "between 0 and 1"),
        ("reliability rbts --order 2 --method genetic", "is for enumeration"),
        ("reliability rts79 --order 6 --max-states 1000", "lower the order"),
        ("reliability garver6_reliability --method sequential", "repair_hours"),
        ("reliability garver6 --set reliability.curtailment=cost", "ens_forced"),
        ("sensitivity rbts --method genetic", "no 'genetic' here"),
        ("sensitivity rbts --bus 1", "no load bus"),
        ("sensitivity rbts --candidates 1-6", "no corridor '1-6'"),
        ("sensitivity rbts --plan 5-6 --candidates 5-6", "no room"),
    ],
)
def test_bad_input_is_named(cli, args, words):
    ran = cli(*args.split())
    assert ran.status == 2 and words in ran.err


@pytest.mark.parametrize(
    "make",
    [
        lambda: assess("rts79", method="sequential", max_states=10_000),
        lambda: assess("rbts", order=1),
        lambda: assess("rbts", "5-6", order=0),
        lambda: assess(load_case("rbts", {"reliability.network": "none"})),
        lambda: assess("garver6", "3-5:1,4-6:3"),
        lambda: rank_reinforcements("garver6_reliability", bus="5", order=1),
        lambda: rank_reinforcements(load_case("rbts", {"reliability.network": "none"})),
    ],
)
def test_results_survive_saving_and_can_be_drawn(make, tmp_path):
    result = make()
    (tmp_path / "result.json").write_text(result.to_json())
    assert load_result(tmp_path) == result
    for part in report(result).parts:
        if isinstance(part, Chart):
            part.draw(figure := Figure())
            assert figure.axes
        else:
            assert all(len(row) == len(part.columns) for row in part.rows)


def test_an_estimate_shows_the_digits_it_has_earned():
    assert str(Estimate(1297.643, 15.2, "MWh/yr")) == "1,298 ± 15 MWh/yr"
    assert str(Estimate(0.0012011, 1.93e-5)) == "0.001201 ± 0.000019"
    assert str(Estimate(1187.26, 53_412)) == "1,187 ± 53,000"
    assert str(Estimate(9.394175, 0, "h/yr")) == "9.3942 h/yr"
    assert str(Estimate(0.0312, 0.0312, "h/yr", upper_bound=True)) == "< 0.031 h/yr"
    assert str(Estimate(1112, 1112, upper_bound=True)) == "< 1,100"
