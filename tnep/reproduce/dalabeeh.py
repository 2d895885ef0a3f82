"""Dalabeeh and Al-Hajbi: reliability worth, and market operation."""

from collections.abc import Iterator

from tnep.appraisal.market import clear_market
from tnep.appraisal.worth import appraise_worth
from tnep.reproduce.items import Cell, Item, read_figures, rounding, yes_no
from tnep.reproduce.verdicts import as_printed, at_best, cannot, column, explained, same

TITLE = "Dalabeeh and Al-Hajbi: reliability worth"

_NO_DAMAGE = "The paper gives neither its damage data nor its rule for where load is shed."
_OUR_PRICES = "The paper gives no damage data, so this rests on our interruption prices."
_OTHER_EENS = (
    "The system and its load curve are standard, and EENS needs no damage data. Ours agrees with "
    "an independent enumeration; we have not found why the paper's is higher."
)
_NOT_PUBLIC = "The Jordanian system is not public."
_OTHER_GAINS = (
    "The paper's annuities are up to 3 k$/yr off its own 10 % over 30 years, and its gains at +8 % "
    "imply a base EIC 1,193 k$/yr below that of Table 9."
)
_NOT_FROM_UNITS = "The printed hourly indices do not follow from the printed unit data."
_SIZES = "We read the size of each plant from its name."
_TABLE_9_ROUNDING = 0.055
"""A gain is the difference of two of its entries: one to a hundredth, and some to a tenth."""


def _rbts() -> Iterator[Item]:
    study = appraise_worth("rbts", overrides={"search_to": 0})
    a1, a2, a3 = study.alternatives.values()
    yield as_printed("Table 3: a 50 km line (k$/yr)", "281.11", a2.yearly_investment / 1e3)
    yield as_printed("Table 3: a 20 MW unit (k$/yr)", "1803.35", a3.yearly_investment / 1e3)
    rejected = all(level.verdict == "does not pay" for level in a1.levels)
    verdicts = [
        same("A second 3-5 line is rejected", "yes", yes_no(rejected)),
        same("A second 5-6 line, at today's load", "pays", str(a2.levels[0].verdict)),
        same("20 MW at bus 6, at +10 %", "does not pay", str(a3.levels[-1].verdict)),
    ]
    yield from at_best("assumed", verdicts, _OUR_PRICES)
    for n in (0, -1):
        row, base = read_figures("worth_rbts")[n], study.base[n]
        at = f"at {base.load_increment:+.0%}".replace("%", " %")
        label = f"Table 1: EENS {at} (MWh/yr)"
        eens = as_printed(label, row["eens"], base.eens or 0, base.eens_error)
        yield from explained([eens], _OTHER_EENS)
        ours = {
            "iear_usd_per_kwh": (f"Table 1: IEAR {at} ($/kWh)", (base.iear or 0) / 1e3),
            "eic_kusd": (f"Table 1: EIC {at} (k$/yr)", base.eic / 1e3),
        }
        for name, worth in study.alternatives.items():
            ours[f"eic_kusd_{name}"] = f"Table 2: {name} {at} (k$/yr)", worth.levels[n].eic / 1e3
        for key, (label, value) in ours.items():
            yield cannot(label, float(row[key]), value, _NO_DAMAGE)


def _jordan() -> Iterator[Item]:
    study, rows = appraise_worth("jordan"), read_figures("worth_jordan")
    yield cannot("Tables 8, 9 and 14: indices of Jordan", None, None, _NOT_PUBLIC)
    for name, worth in study.alternatives.items():
        printed = [row[f"gain_kusd_{name}"] for row in rows]
        within = rounding(*printed) + _TABLE_9_ROUNDING
        loads = [f"+{100 * level.load_increment:g} %" for level in worth.levels]
        cells = (
            Cell(load, float(gain), (level.net_gain or 0) / 1e3, within)
            for load, gain, level in zip(loads, printed, worth.levels, strict=True)
        )
        yield from explained(column(f"Table 11 from Table 9: {name} (k$/yr)", cells), _OTHER_GAINS)
    yield same("Jordan: best at +10 %", "A4", str(study.best[-1]))


def _market() -> Iterator[Item]:
    for n, row in enumerate(read_figures("market_hours"), 1):
        units = row["units"].split()
        hour = clear_market("rbts_pool", demand_mw=float(row["demand_mw"]), units=units)
        name = f"Table {row['table']}, example {n}"
        yield same(f"{name}: units committed", row["committed"], " ".join(hour.committed))
        for key, ours in ("lole", hour.lole or 0), ("eens", hour.eens or 0):
            index = as_printed(f"{name}: {key.upper()}", row[f"printed_{key}"], ours)
            yield from explained([index], _NOT_FROM_UNITS)
    contract = clear_market("cegco_contract").contract
    assert contract is not None
    profit = as_printed("Table 13: profit ($/h)", "35542.5", contract.profit_per_hour)
    plants = {"HTPS99": 0, "HTPS264": 0, "REHAB200": 100, "REHAB50": 50, "ATPS650": 650}
    outputs = (Cell(plant, mw, contract.output_mw[plant], 0) for plant, mw in plants.items())
    yield from at_best("assumed", [profit, *column("Table 13: outputs (MW)", outputs)], _SIZES)


def figures() -> Iterator[Item]:
    yield from _rbts()
    yield from _jordan()
    yield from _market()
