"""A model's continuous genes, which follow the circuits in a genome. Results call them k."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from tnep.case import PlanLike
from tnep.case.plans import carried
from tnep.errors import InputError, suggest


@dataclass(frozen=True, eq=False)
class Genes:
    """The columns of `Outcome.k`. Their values are above 0, since 0 leaves one to the model."""

    names: Sequence[str] = ()
    lower: np.ndarray = field(default_factory=lambda: np.zeros(0))
    upper: np.ndarray = field(default_factory=lambda: np.zeros(0))
    searched: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Which of them a genome holds."""
    columns: Mapping[str, int] | None = None
    """Those that a user may give, by each spelling of their names."""
    noun: str = "gene"
    kept: bool = True
    """Whether those of a saved result are used again."""

    def decode(self, genes: np.ndarray) -> np.ndarray | None:
        if not genes.shape[1]:
            return None
        k = np.zeros((len(genes), len(self.names)))
        k[:, self.searched] = genes
        return k

    def named(self, k: np.ndarray | None) -> dict[str, float]:
        """Those that came with one plan."""
        pairs = () if k is None else zip(self.names, k[0].tolist(), strict=True)
        return {name: value for name, value in pairs if value > 0}

    def parse(self, k: Mapping[str, float]) -> np.ndarray | None:
        if not k:
            return None
        if self.columns is None:
            raise InputError("k: only the maintenance model has it; leave it out")
        found, problems = np.zeros((1, len(self.names))), []
        for name, value in k.items():
            if (at := self.columns.get(name)) is None:
                known = [self.names[column] for column in sorted(set(self.columns.values()))]
                problems.append(f"k: '{name}' is no {self.noun}; {suggest(name, known)}")
            elif found[0, at]:
                problems.append(f"k: '{name}' appears twice; give it once")
            elif not (isinstance(value, int | float) and self.lower[at] <= value <= self.upper[at]):
                low, high = self.lower[at], np.floor(self.upper[at] * 1e4) / 1e4
                mend = f"give it a number from {low:g} to {high:g}"
                mend += ", or leave it out" * bool(low == high)
                problems.append(f"k: '{name}' is {value!r}; {mend}")
            else:
                found[0, at] = value
        if problems:
            raise InputError(*problems)
        return found

    def carried_by(
        self, plan: PlanLike, year: float | None = None
    ) -> tuple[np.ndarray | None, tuple[str, ...]]:
        """Those of a result that had its own, as far as they fit the case, and a note.

        For one `year` of a plan in stages, they are those of that stage.
        """
        stored = carried(plan, "given_k") if self.kept and self.columns is not None else None
        saved, fitting = stored if isinstance(stored, dict) else {}, {}
        if year is not None and carried(plan, "stages"):
            dated = ((*name.rpartition("@"), value) for name, value in saved.items())
            saved = {name: value for name, _, own, value in dated if own == f"{year:g}"}
        for name, value in saved.items():
            with suppress(InputError):
                self.parse({name: value})
                fitting[name] = value
        lost = ", ".join(name for name in saved if name not in fitting)
        note = f"The saved k no longer fits these lines, so theirs is chosen anew: {lost}."
        return self.parse(fitting), (note,) if lost else ()
