"""What a PSS/E `.raw` file holds that pypowsybl does not pass on."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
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


Record = tuple[int, list[str]]
"""The number of a line, and its cells."""


@dataclass
class Psse:
    """By the ids that pypowsybl gives, without their blanks."""

    text: str = ""
    """The file, as pypowsybl can read it."""
    isolated: set[str] = field(default_factory=set)
    areas: dict[str, Row] = field(default_factory=dict)
    ratings: dict[str, list[list[float]]] = field(default_factory=dict)
    """B and C, for each winding."""
    receiving: dict[str, str] = field(default_factory=dict)
    """By the name of a VSC line, the bus that it feeds."""


class _Records:
    """pypowsybl passes over a record that is at an unknown bus, or that is there twice."""

    def __init__(self, sections: dict[str, list[Record]], version: int, draft: Draft) -> None:
        self.sections, self.late, self.draft = sections, version > 33, draft
        self.found, self._seen = Psse(), set[tuple[str, ...]]()

    def of(self, name: str) -> list[list[str]]:
        return [cells for _, cells in self.sections.get(name, ())]

    def _check(self, number: int, kind: str, buses: list[str], name: str) -> None:
        place = f"{self.draft.source}, line {number}"
        for bus in (bus for bus in buses if f"B{bus}" not in self.found.areas):
            self.draft.problems.append(f"{place}: unknown bus '{bus}'; add the bus")
        if (key := (kind, *buses, name or "1")) in self._seen:
            self.draft.problems.append(f"{place}: this {kind} is there twice; give it another id")
        self._seen.add(key)

    def read_buses(self) -> None:
        for number, (bus, _, _, kind, area, *_) in self.sections.get("bus", ()):
            self.found.areas[f"B{bus}"] = {"area": area} if area else {}
            self.found.isolated |= {f"B{bus}"} if kind == "4" else set()
            self._check(number, "bus", [bus], "")
        for kind in ("load", "fixed shunt", "generator"):
            for number, (bus, name, *_) in self.sections.get(kind, ()):
                self._check(number, kind, [bus], name)

    def read_branches(self) -> None:
        second, ratings = 8 if self.late else 7, self.found.ratings
        for number, line in self.sections.get("branch", ()):
            self._check(number, "branch", line[:2], line[2])
            ratings[f"L-{line[0]}-{line[1]}-{line[2] or 1}"] = [_numbers(line[second : second + 2])]
        rest = iter(self.sections.get("transformer", ()))
        for number, (i, j, k, circuit, *_) in rest:
            buses = [i, j, k] if float(k or 0) else [i, j]
            windings = list(islice(rest, len(buses) + 1))[1:]
            self._check(number, "transformer", buses, circuit)
            name = "-".join(["T", *buses, circuit or "1"])
            ratings[name] = [_numbers(winding[4:6]) for _, winding in windings]

    def read_links(self) -> None:
        """The converter of type 2 is set to the MW that it feeds into its bus."""
        lines = self.of("VSC DC")
        for (name, *_), *ends in zip(lines[::3], lines[1::3], lines[2::3], strict=False):
            for (bus, kind, _, mw, *_), (other, *_) in (ends, ends[::-1]):
                if kind == "2":
                    self.found.receiving[name] = bus if float(mw or 0) > 0 else other
        if lines or self.of("two-terminal DC"):
            self.draft.change("The file rates no DC line, so check what pypowsybl assumes")

    def list_the_rest(self) -> None:
        dropped = [name for name in _DROPPED if self.of(name)]
        if any(float(device[2] or 0) for device in self.of("FACTS")):
            dropped.append("series FACTS")
        if self.late and any(float(load[14] or 0) for load in self.of("load")):
            dropped.append("distributed generation")
        if dropped:
            self.draft.change("These kinds of record are left out", *dropped)
        if self.of("switching device"):
            self.draft.change("Closed switching devices join their buses, and lose their ratings")


def _sections(lines: list[str], path: Path) -> tuple[dict[str, list[Record]], int]:
    """Also takes off the minus sign by which old files mark a branch's metered end."""
    data = [n for n, line in enumerate(lines) if not line.startswith("@!")]
    version = 0
    with suppress(ValueError, IndexError):
        version = int(float(_cells(lines[data[0]])[2]))
    if version not in _SECTIONS:
        raise InputError(f"{path}: not PSS/E data of version 32, 33 or 35; save it as one of those")
    names, sections = iter(_SECTIONS[version]), dict[str, list[Record]]()
    name = next(names)
    for n in data[3:]:
        if re.fullmatch(r"\s*Q\s*(/.*)?", lines[n]):
            return sections, version
        if re.fullmatch(r"\s*0\s*(/.*)?", lines[n]):
            name = next(names, "")
        elif lines[n].strip():
            if name == "branch":
                lines[n] = re.sub(r"^(\s*\d+[\s,]+)-", r"\1", lines[n])
            sections.setdefault(name, []).append((n + 1, _cells(lines[n])))
    if name not in ("", "GNE", "induction machine"):
        raise InputError(f"{path}: it ends in its {name} data; if that is all, add a last line Q")
    return sections, version


def read_psse(path: Path, draft: Draft) -> Psse:
    data = read_bytes(path)
    try:
        lines = re.split(r"\r\n?|\n", data.decode("utf-8-sig"))
    except UnicodeDecodeError:
        lines = re.split(r"\r\n?|\n", data.decode("latin-1"))
    records = _Records(*_sections(lines, path), draft)
    try:
        records.read_buses()
        records.read_branches()
        records.read_links()
        records.list_the_rest()
    except ValueError as error:
        raise InputError(f"{path}: a record has text for a number ({error}); mend it") from None
    if draft.problems:
        raise InputError(*draft.problems)
    return replace(records.found, text="\n".join(lines))
