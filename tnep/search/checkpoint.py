"""Saving a search, so that a killed run ends as an uninterrupted one would have.

An algorithm that yields its state, and looks for one in `search.resumed`, carries on from it. Any
other is run again from its seed, with the saved scores in place of evaluations, which leads it down
the same path.
"""

import io
import json
import random
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tnep.errors import remark
from tnep.output import write_keyed
from tnep.search.budget import Best
from tnep.search.session import Search

FORMAT = 1
EVERY_SECONDS = 2.0
_COUNTERS = (
    "evaluations",
    "generation",
    "_barren",
    "_improved_in",
    "_scored",
    "_agreed",
    "_proposed",
    "_scored_before",
)


def _state(search: Search, yielded: object) -> dict[str, np.ndarray]:
    """Empty unless the algorithm can go on from it."""
    if not (search.can_resume and isinstance(yielded, Mapping)):
        return {}
    try:
        state = {name: np.asarray(value) for name, value in yielded.items()}
    except ValueError:
        return {}
    plain = all(isinstance(name, str) and not own.dtype.hasobject for name, own in state.items())
    return state if plain else {}


def _path(trace: list) -> list[tuple]:
    return [(evaluations, *score) for evaluations, _, *score in trace]


def _pack(search: Search, yielded: object) -> bytes:
    assert search.best is not None
    legacy = np.random.get_state(legacy=False)
    facts = {
        "format": FORMAT,
        "seconds": search.seconds,
        "counters": [getattr(search, name) for name in _COUNTERS],
        "effort": [search.screened, search.lps],
        "best": search.best[:-1],
        "trace": search.trace,
        "front": search.archive.stored(),
        "random": [search.rng.bit_generator.state, random.getstate(), legacy],
    }
    keys, table = search._cache.contents()
    arrays = {"keys": keys, "table": table, "genome": search.best.genome}
    arrays["charged"] = np.fromiter(search._charged, np.uint64)
    arrays["trails"], arrays["ends"] = search.trails.stored()
    arrays |= {f"state.{name}": value for name, value in _state(search, yielded).items()}
    arrays["facts"] = np.frombuffer(json.dumps(facts, default=np.ndarray.tolist).encode(), np.uint8)
    file = io.BytesIO()
    np.savez(file, **arrays)  # type: ignore[arg-type]
    return file.getvalue()


class Checkpoint:
    def __init__(self, path: Path, search: Search) -> None:
        self.path, self._search = path, search
        self._due = time.monotonic() + EVERY_SECONDS
        self._replaying: dict | None = None

    def restore(self) -> None:
        search = self._search
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                arrays = dict(stored)
            facts = json.loads(arrays["facts"].tobytes())
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            remark(f"{self.path}: this checkpoint is damaged, so the search starts again")
            return
        state = {name[6:]: value for name, value in arrays.items() if name.startswith("state.")}
        if not state:
            search._recorded.store(arrays["keys"].tolist(), arrays["table"])
            self._replaying = facts
            return
        search._cache.store(arrays["keys"].tolist(), arrays["table"])
        search._charged = set(arrays["charged"].tolist())
        search.trails.restore(arrays["trails"], arrays["ends"])
        for name, value in zip(_COUNTERS, facts["counters"], strict=False):
            setattr(search, name, value)
        search.resumed, search.best = state, Best._make([*facts["best"], arrays["genome"]])
        search.rng.bit_generator.state, (version, words, spare), legacy = facts["random"]
        random.setstate((version, tuple(words), spare))
        np.random.set_state(legacy)
        self._restore_clock(facts)

    def _restore_clock(self, facts: dict) -> None:
        self._search.trace = [tuple(point) for point in facts["trace"]]
        self._search.archive.restore(*facts["front"])
        self._search.screened, lps = facts.get("effort", (0, 0))
        self._search._lps_before -= lps - self._search.lps
        self._search._started -= facts["seconds"] - self._search.seconds

    def after_generation(self, state: object) -> None:
        search = self._search
        if self._replaying:
            if search.generation >= self._replaying["counters"][1]:
                # One that draws from a generator of its own has taken another path.
                if _path(search.trace) == _path(self._replaying["trace"]):
                    self._restore_clock(self._replaying)
                self._replaying = None
        elif search.best and (began := time.monotonic()) >= self._due:
            write_keyed(self.path, _pack(search, state))
            now = time.monotonic()
            self._due = now + max(EVERY_SECONDS, 50 * (now - began))
