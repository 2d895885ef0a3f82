"""What a PSS/E `.raw` file holds that pypowsybl does not pass on."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from tnep.case.formats.draft import Draft, Row
from tnep.case.text import read_bytes
from tnep.errors import InputError

_FIRST = ["bus", "load", "fixed shunt", "generator", "branch"]
_LAST = ["transformer", "area", "two-terminal DC", "VSC DC", "impedance correction"]
_LAST += ["multi-terminal DC", "multi-section line", "zone", "transfer", "owner", "FACTS"]
_LAST += ["switched shunt", "GNE", "induction machine"]
_SECTIONS = {32: _FIRST + _LAST, 33: _FIRST + _LAST}
_SECTIONS |= {35: ["system", *_FIRST, "switching device", *_LAST]}
_DROPPED = ("impedance correction", "multi-terminal DC", "GNE", "induction machine")
_CELL = re.compile(r"""\s*('[^']*'|"[^"]*"|[^,\s/]*)\s*(,|/.*|(?=.)|$)""")


def _cells(line: str) -> list[str]:
    """Commas or blanks part them. Those left off the end are blank."""
    return [found[1].strip("'\" ") for found in _CELL.finditer(line)] + [""] * 40


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell or 0) for cell in cells]


@dataclass
class Psse:
    """By the ids that pypowsybl gives, without their blanks."""

    isolated: set[str] = field(default_factory=set)
    areas: dict[str, Row] = field(default_factory=dict)
    ratings: dict[str, list[list[float]]] = field(default_factory=dict)
    """B and C, for each winding."""

    def _read_transformers(self, lines: list[list[str]]) -> None:
        rest = iter(lines)
        for i, j, k, circuit, *_ in rest:
            three = float(k or 0) != 0
            windings = list(islice(rest, 3 + three))[1:]
            name = "-".join(["T", i, j, *[k] * three, circuit or "1"])
            self.ratings[name] = [_numbers(winding[4:6]) for winding in windings]

    def read(self, sections: dict[str, list[list[str]]], version: int, draft: Draft) -> None:
        for bus in sections.get("bus", ()):
            self.areas[f"B{bus[0]}"] = {"area": bus[4]} if bus[4] else {}
            self.isolated |= {f"B{bus[0]}"} if bus[3] == "4" else set()
        second = 8 if version > 33 else 7
        for line in sections.get("branch", ()):
            name = f"L-{line[0]}-{line[1].lstrip('-')}-{line[2] or 1}"
            self.ratings[name] = [_numbers(line[second : second + 2])]
        self._read_transformers(sections.get("transformer", []))
        dropped = [name for name in _DROPPED if sections.get(name)]
        if any(float(device[2] or 0) for device in sections.get("FACTS", ())):
            dropped.append("series FACTS")
        if version > 33 and any(float(load[14] or 0) for load in sections.get("load", ())):
            dropped.append("distributed generation")
        if dropped:
            draft.change("These kinds of record are left out", *dropped)
        if sections.get("two-terminal DC") or sections.get("VSC DC"):
            draft.change("The file rates no DC line, so check the ratings that pypowsybl assumes")
        if sections.get("switching device"):
            draft.change("Closed switching devices join their buses, and lose their ratings")


def read_psse(path: Path, draft: Draft) -> Psse:
    text = read_bytes(path).decode("latin-1")
    lines = [line for line in text.splitlines() if not line.startswith("@!")]
    version = 0
    with suppress(ValueError, IndexError):
        version = int(float(_cells(lines[0])[2]))
    if version not in _SECTIONS:
        raise InputError(f"{path}: not PSS/E data of version 32, 33 or 35; save it as one of those")
    names, sections = iter(_SECTIONS[version]), dict[str, list[list[str]]]()
    name = next(names)
    for line in lines[3:]:
        if re.fullmatch(r"\s*Q\s*(/.*)?", line):
            break
        if re.fullmatch(r"\s*0\s*(/.*)?", line):
            name = next(names, "")
        elif line.strip():
            sections.setdefault(name, []).append(_cells(line))
    found = Psse()
    try:
        found.read(sections, version, draft)
    except ValueError as error:
        raise InputError(f"{path}: a record has text for a number ({error}); mend it") from None
    return found
