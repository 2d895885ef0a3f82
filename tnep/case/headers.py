"""What a column's header says: which column it is, and in what unit."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any, NamedTuple

from tnep.case.cells import visible
from tnep.case.columns import COLUMNS, Column, find_column

# Units are matched as `column_name` spells them, so $/MWh is mwh and p.u. is p_u.
_PERCENT = r"percent(age)?|per_cent|pct|prozent"
_CURRENCY = r"usd|us|eur|gbp|chf|jpy|cny|rmb|inr|brl|cad|aud|nok|sek|dkk|pln|zar"
_SCALES = {
    1e3: r"k|thousands?|tsd|x?_?1?_?000s?|x?_?103",
    1e6: r"mm?|millions?|mio|mn|x?_?106",
    1e9: r"bn|billions?|mrd|x?_?109",
}
_MONEY = r".*cost.*|voll|ens_.*"
_YEARLY = r"(per_)?(a|y|yr|year)"
_OWN_UNITS = {  # By a column's name: how its own unit may be written, and what that is.
    r"duration|hour|x|y": (r".*", "any unit"),
    r"voll": (r"(per_)?mw", "for each MW"),
    r"ens_.*|cost_c1": (r"(per_)?mwh", "for each MWh"),
    r"cost_c[02]": (r"(per_)?(mw2_?h|mwh2|h)", "for each hour"),
    r".*cost_km.*": (f"(per_)?km(_{_YEARLY})?", "for each km"),
    r".*cost": (r"per_circuit", "for each circuit"),
    r"forced_outage_rate|probability": (r"p_?u|share|fraction|0_1", "shares of 1, or per cent"),
    r"growth": (f"(p_?u|share|fraction|{_YEARLY})", "shares of 1 a year, or per cent"),
    r"(rating|emergency)_mw": (r"mw|mva", "MW"),
    r".*_mw": (r"mw", "MW"),
    r".*_mvar": (r"mvar", "Mvar"),
    r".*_km": (r"km", "km"),
    r".*_hours": (r"(h|hrs?|hours?)(_(per_)?outage)?", "hours"),
    r".*_years": (r"a|y|yrs?|years?", "years"),
    r".*_deg": (r"deg|degrees?", "degrees"),
    r".*_rate": (f"((1|f|occ|outages|failures)_)?{_YEARLY}(_?1)?", "outages a year"),
    r".*_pu|tap": (r"p_?u|per_unit", "per unit"),
    r"kv": (r"kv", "kV"),
    r".*": (r"", "plain numbers"),
}
_ANY_UNIT = re.compile(
    r"(?<![^_])([kmg]?(w|var?|v|wh)|k?m|mi|miles?|mille|ft|ohms?|ω|rad|minutes|h|hrs?|hours?|days?"
    rf"|weeks?|months?|10_\d|{_PERCENT}|{'|'.join(_SCALES.values())}|[km]({_CURRENCY}))(?![^_])"
)
_SIGNS = re.compile("[%٪‰‱¢]")
_BRACKETS = re.compile(r"[(\[].*[)\]]")
_FOOTNOTE = re.compile(r"(?<=[^\W\d]|[)\]])\s*[⁰¹²³⁴⁵⁶⁷⁸⁹]+(?![^(]*\))")
_UNIT_ENDING = re.compile(r"(.+)_(mw|km|hours|years|deg|pu)")


class Header(NamedTuple):
    name: str
    spec: Column | None = None
    """None for a column that the table does not have."""
    percent: bool = False


def column_name(cell: Any) -> str:
    """`Load (MW)` is `load_mw`."""
    text = unicodedata.normalize("NFKC", visible("" if cell is None else str(cell)))
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def says_percent(text: str) -> bool:
    signed = re.search("[%٪]", unicodedata.normalize("NFKC", text))
    return bool(signed or re.search(f"(?<![^_])({_PERCENT})(?![^_])", column_name(text)))


def _is_unit(text: str) -> bool:
    return bool(says_percent(text) or _SIGNS.search(text) or _ANY_UNIT.search(column_name(text)))


def _money(text: str) -> tuple[float, str, str]:
    """The multiple and the currency in `k€/km` or `million USD`, and what else it says."""
    unit, currency, scale = column_name(text), "", 1.0
    if found := re.search(f"(?:(?<![^_])|(?<=^[km]))({_CURRENCY}|euros?|dollars?)(?![^_])", unit):
        unit = f"{unit[: found.start()]}_{unit[found.end() :]}".strip("_")
        currency = {"us": "usd", "dol": ""}.get(found[1][:3], found[1][:3])
    for multiple, words in _SCALES.items():
        if found := re.match(f"({words})(_+|$)", unit):
            scale, unit = multiple, unit[found.end() :]
    return scale, currency, re.sub("_+", "_", unit)


def _is_own_unit(column: str, text: str, money: str) -> bool:
    own = next(units for of, (units, _) in _OWN_UNITS.items() if re.fullmatch(of, column))
    unit = column_name(text).removeprefix("in_")
    if own == ".*" or (re.fullmatch(_MONEY, column) and text.strip(" ()[]") == money):
        return True
    if re.fullmatch(_MONEY, column) and text:
        (scale, currency, unit), (ours, named, _) = _money(unit), _money(money)
        priced = currency or scale > 1 or "Sc" in map(unicodedata.category, text)
        if (priced and scale != ours) or (currency and named and currency != named):
            return False
    return not _SIGNS.search(text) and (not unit or bool(re.fullmatch(own, unit)))


def _split(table: str, text: str) -> tuple[str, str]:
    """The column that a header names, and what it says beside that: `load` is `load_mw`."""
    name = column_name(text)
    stems = {m[1]: known for known in COLUMNS[table] if (m := _UNIT_ENDING.fullmatch(known))}
    stems |= {known: known for known in COLUMNS[table]}
    signs = "".join(c for c in text if _SIGNS.match(c) or unicodedata.category(c) == "Sc")
    if find_column(table, name) or (name in stems and signs):
        return stems.get(name, name), signs
    outside = column_name(_BRACKETS.sub(" ", text))
    if outside != name and (outside in stems or find_column(table, outside)):
        return stems.get(outside, outside), "".join(_BRACKETS.findall(text))
    for stem in sorted(stems, key=len, reverse=True):
        rest = name.removeprefix(f"{stem}_").removeprefix("in_")
        if name.startswith(f"{stem}_") and _ANY_UNIT.match(rest):
            return stems[stem], rest + signs
    return name, ""


def _unit_above(text: str) -> str:
    """The unit in the cell over a header, if that is one or ends in one."""
    inside = "".join(_BRACKETS.findall(text))
    if says_percent(text) or _is_unit(inside):
        return "%" if says_percent(text) else inside
    return text if _is_unit(text) and len(re.findall(r"[^\W\d]{3,}", text)) <= 2 else ""


def read_header(table: str, text: str, above: str, names: Collection[str], money: str) -> Header:
    """A ValueError gives the mend for a unit that tnep does not convert.

    `above` is the cell over the header. `names` are those of all the table's columns: beside
    `cost`, `cost (k$)` is just a note.
    """
    name = column_name(text)
    bare = text if find_column(table, name) else _FOOTNOTE.sub("", text)
    column, unit = _split(table, unicodedata.normalize("NFKC", bare))
    spec = find_column(table, column)
    if spec is None or (column != name and (column in names or (unit and spec.kind == "text"))):
        return Header(name)
    percent = False
    for said in (unit, _unit_above(above)) if spec.kind != "text" else ():
        if spec.share and says_percent(said):
            percent = True
        elif not _is_own_unit(column, said, money):
            plainly = column == name or _BRACKETS.search(text) or says_percent(said)
            priced = re.fullmatch(_MONEY, column) and _money(said)[1]
            if column != name and not ((_is_unit(said) or priced) and (plainly or spec.required)):
                return Header(name)  # Some other quantity, perhaps, and so not read.
            words = next(w for of, (_, w) in _OWN_UNITS.items() if re.fullmatch(of, column))
            if re.fullmatch(_MONEY, column):
                words = f"the unit that the setting money names ({money}), {words}"
            raise ValueError(
                f"tnep does not convert the unit in '{(text if said is unit else above).strip()}'; "
                f"give the figures in {words}, and name the column {column}"
            )
    return Header(column, spec, percent)
