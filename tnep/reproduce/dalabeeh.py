"""Dalabeeh and Al-Hajbi: reliability worth, and market operation."""

from collections.abc import Iterator

from tnep.appraisal.market import clear_market
from tnep.appraisal.worth import appraise_worth
from tnep.reproduce.items import Item, cannot, near, read_figures, same, unpublished, worst, yes_no

TITLE = "Dalabeeh and Al-Hajbi: reliability worth"

_NO_DAMAGE = "The paper gives neither its damage data nor its rule for where load is shed."
_NOT_PUBLIC = "The Jordanian system is not public."
_OTHER_BASE = "All four printed gains at +8 % imply a base EIC 1,193 k$/yr below that of Table 9."
_NOT_FROM_UNITS = "The printed hourly indices do not follow from the printed unit data."
# The paper rounds the annuity factor, at worst to four decimals.
_ANNUITY_ROUNDING = 5e-5


def _rbts() -> Iterator[Item]:
    study = appraise_worth("rbts", overrides={"search_to": 0})
    a1, a2, a3 = study.alternatives.values()
    yield near("Table 3: a 50 km line (k$/yr)", 281.11, a2.yearly_investment / 1e3, 0.005)
    yield near("Table 3: a 20 MW unit (k$/yr)", 1803.35, a3.yearly_investment / 1e3, 0.005)
    rejected = all(level.verdict == "does not pay" for level in a1.levels)
    yield same("A second 3-5 line is rejected", "yes", yes_no(rejected))
    yield same("A second 5-6 line, at today's load", "pays", str(a2.levels[0].verdict))
    yield same("20 MW at bus 6, at +10 %", "does not pay", str(a3.levels[-1].verdict))
    for n in (0, -1):
        row, base = read_figures("worth_rbts")[n], study.base[n]
        at = f"at {base.load_increment:+.0%}".replace("%", " %")
        ours = {
            "eens": (f"Table 1: EENS {at} (MWh/yr)", base.eens),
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
        gains = {
            row["load_increment"]: (float(row[f"gain_kusd_{name}"]), (level.net_gain or 0) / 1e3)
            for row, level in zip(rows, worth.levels, strict=True)
        }
        odd = gains.pop("0.08")
        label = f"Table 11 from Table 9: {name} (k$/yr)"
        cells = [(f"+{100 * float(up):g} %", *pair) for up, pair in gains.items()]
        yield worst(label, cells, _ANNUITY_ROUNDING * worth.investment / 1e3)
        yield cannot(f"{label} at +8 %", *odd, _OTHER_BASE)
    yield same("Jordan: best at +10 %", "A4", str(study.best[-1]))


def _market() -> Iterator[Item]:
    for n, row in enumerate(read_figures("market_hours"), 1):
        hour = clear_market(
            "rbts_pool", demand_mw=float(row["demand_mw"]), units=row["units"].split()
        )
        name = f"Table {row['table']}, example {n}"
        yield same(f"{name}: units committed", row["committed"], " ".join(hour.committed))
        for key, ours in ("lole", hour.lole or 0), ("eens", hour.eens or 0):
            label = f"{name}: {key.upper()}"
            yield cannot(label, float(row[f"printed_{key}"]), ours, _NOT_FROM_UNITS)
            if exact := row[f"exact_{key}"]:
                yield unpublished(near(f"{label}, exact", float(exact), ours, 5e-6))
    contract = clear_market("cegco_contract").contract
    assert contract is not None
    yield near("Table 13: profit ($/h)", 35542.5, contract.profit_per_hour, 0.05)
    plants = {"HTPS99": 0, "HTPS264": 0, "REHAB200": 100, "REHAB50": 50, "ATPS650": 650}
    for plant, mw in plants.items():
        yield near(f"Table 13: {plant} (MW)", mw, contract.output_mw[plant])


def figures() -> Iterator[Item]:
    yield from _rbts()
    yield from _jordan()
    yield from _market()
