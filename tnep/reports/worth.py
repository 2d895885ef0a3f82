"""The report of `tnep worth`."""

from functools import partial
from itertools import cycle

from tnep.appraisal.worth import Level, Worth, WorthResult
from tnep.rendering.document import Chart, Column, Table
from tnep.rendering.report import Report
from tnep.rendering.style import COLOURS, GREY, MARKERS, Figure
from tnep.rendering.words import grown, growth

_ASSUMPTIONS = (
    ("Worth", "the fall in expected interruption cost; fuel and losses are not counted"),
    ("Load growth", "each increment is one year on its own, with no discounting between them"),
)
_ERRORS = {
    "monte-carlo": "± is one standard error of the net gain.",
    "enumeration": "± is the most that the states left out could move the net gain.",
}


def _growth(share: float) -> str:
    return f"{round(100 * share, 1) + 0:+g} %"


def _load(share: float) -> str:
    return f"{_growth(share)} load" if share else "the present load"


def _starts(result: WorthResult, worth: Worth) -> str:
    if worth.pays_from is None:
        return f"not up to {_growth(result.searched_to)}"
    lowest = worth.pays_from == worth.levels[0].load_increment
    return f"{'already at' if lowest else 'from'} {_growth(worth.pays_from)}"


def _answer(result: WorthResult) -> str:
    sentences = []
    for n in dict.fromkeys((0, len(result.base) - 1)):
        at, best = _load(result.base[n].load_increment), result.best[n]
        if best is None:
            sentences.append(f"At {at} no alternative is shown to pay.")
        else:
            gain = result.alternatives[best].levels[n].net_gain
            sentences.append(f"At {at} {best} pays best, by {gain:,.0f} {result.money}/yr.")
    return " ".join(sentences)


def _alternatives(result: WorthResult) -> Table:
    columns = [
        Column("alternative", "Name"),
        Column("description", "What"),
        Column("investment", "Investment", ",.0f"),
        Column("yearly_investment", "A year", ",.0f"),
        Column("pays", "Pays"),
    ]
    rows = [
        (name, worth.description, worth.investment, worth.yearly_investment, _starts(result, worth))
        for name, worth in result.alternatives.items()
    ]
    return Table("alternatives", f"Alternatives ({result.money})", columns, rows)


def _levels(result: WorthResult) -> Table:
    def row(name: str, at: Level) -> list:
        figures = at.eens, at.eic, at.iear, at.net_gain, at.net_gain_error, at.verdict
        return [at.load_increment, name, *figures]

    options = {"base": result.base} | {name: a.levels for name, a in result.alternatives.items()}
    return Table(
        "levels",
        "A year at each load",
        [
            Column("load_increment", "Load", "+.1%"),
            Column("alternative", "Name"),
            Column("eens", "EENS", ",.2f"),
            Column("eic", "EIC", ",.0f"),
            Column("iear", "IEAR", ",.0f"),
            Column("net_gain", "Net gain", ",.0f"),
            Column("net_gain_error", "±", ",.0f"),
            Column("verdict", "Verdict"),
        ],
        [row(name, options[name][n]) for n in range(len(result.base)) for name in options],
        f"EENS in MWh/yr, EIC and net gain in {result.money}/yr, IEAR in {result.money}/MWh. "
        f"Net gain is the fall in EIC less the yearly investment. {_ERRORS.get(result.method, '')}",
    )


def _draw(result: WorthResult, figure: Figure) -> None:
    axes, growth = figure.subplots(), [100 * level.load_increment for level in result.base]
    axes.axhline(0, color=GREY, lw=1)
    looks = cycle(zip(COLOURS, MARKERS, strict=True))
    for (name, worth), (colour, marker) in zip(result.alternatives.items(), looks, strict=False):
        gains = [level.net_gain or 0 for level in worth.levels]
        label = f"{name}: {worth.description}" if worth.description else name
        axes.plot(growth, gains, marker=marker, ms=5, color=colour, label=label)
    axes.set(xlabel="Load increment (%)", ylabel=f"Net gain ({result.money}/yr)")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend()


def describe(result: WorthResult) -> Report:
    method = "given interruption costs" if result.method == "given" else result.method
    facts = [
        ("Annuity", f"{100 * result.discount_rate:g} % over {result.life_years:g} years"),
        ("Method", method + (f", the same {result.states:,} states for all" * bool(result.states))),
    ]
    if result.peak_mw is not None:
        facts.insert(0, ("Peak load", f"{result.peak_mw:,.6g} MW"))
    chart = Chart("net_gain", "Net gain against load", partial(_draw, result))
    return Report(
        f"Reliability worth: {result.case}",
        _answer(result) + grown(result.horizon),
        facts,
        [_alternatives(result), chart, _levels(result)],
        result.notes,
        [
            *_ASSUMPTIONS,
            *([growth({"horizon": result.horizon}, result.notes)] if result.horizon else []),
        ],
    )
