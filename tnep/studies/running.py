"""`run_study`: find what a study's folder lacks, run that, save each run as it ends, and report."""

import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from tnep.errors import InputError, remark
from tnep.files import shipped
from tnep.memory import usual_workers
from tnep.reports.folder import save
from tnep.solvers.own_code import checksum
from tnep.studies import store
from tnep.studies.analysis import analyse
from tnep.studies.cluster import run_on_cluster
from tnep.studies.definition import Study, load_study
from tnep.studies.design import Design, Record, Slot
from tnep.studies.jobs import pack_case, pack_recipe
from tnep.studies.process import Job, run_locally
from tnep.studies.result import StudyResult

Progress = Callable[[int, int], object]
"""Told the runs that are done and the runs in all: once at the start, then after each."""


def _changes(old: Slot, new: Slot) -> Iterator[str]:
    if old.problem.digest != new.problem.digest:
        yield f"the case of {new.problem.name}"
    if old.recipe.digest != new.recipe.digest:
        yield f"the recipe {new.recipe.name}"
    if old.limits != new.limits:
        yield (
            "the budget, a target or the objectives"
            if old.limits.get("track") == new.limits.get("track")
            else "the track"
        )


def _warn_of_changes(folder: Path, design: Design) -> None:
    old = store.read_design(folder)
    now = {(slot.problem.name, slot.recipe.name, slot.seed): slot for slot in design.slots()}
    unused = store.read_records(folder, old).keys() - {slot.key for slot in now.values()}
    causes: dict[str, None] = {}
    for slot in (slot for slot in old.slots() if slot.key in unused):
        new = now.get((slot.problem.name, slot.recipe.name, slot.seed))
        causes |= dict.fromkeys(_changes(slot, new) if new else ["what the study lists"])
    if unused:
        remark(
            f"{folder} holds {len(unused):,} runs of an earlier definition (changed: "
            f"{'; '.join(causes)}). They stay there, but are left out of these results"
        )


def _jobs(study: Study, folder: Path, done: dict[str, Record]) -> dict[str, Job]:
    cases = {name: pack_case(case) for name, case in study.cases.items()}
    recipes = {name: pack_recipe(recipe) for name, recipe in study.recipes.items()}
    scratch = str(folder.absolute() / "checkpoints")
    return {
        key: {
            "case": cases[slot.problem.name],
            "recipe": recipes[slot.recipe.name],
            "limits": slot.limits,
            "scratch": scratch,
            "assess": study.design.suite is None,  # It could only warn of a frozen problem.
        }
        for slot in study.design.slots()
        if (key := slot.key) not in done
    }


def _sound(study: Study, records: dict[str, Record]) -> dict[str, Record]:
    """Those that ended well, and whose code has not been edited since."""
    kept, edited = dict[str, Record](), set[Path]()
    for slot in study.design.slots():
        if (record := records.get(slot.key)) and not record.error:
            files = {
                study.recipes[slot.recipe.name].folder / f: s for f, s in record.imported.items()
            }
            changed = {f for f, then in files.items() if not f.is_file() or checksum(f) != then}
            edited |= changed
            kept |= {} if changed else {slot.key: record}
    for file in sorted(edited):
        remark(f"{file} has been edited, so the runs that imported it are done anew")
    return kept


def _complete(
    study: Study, folder: Path, workers: int, scheduler: str | None, progress: Progress | None
) -> dict[str, Record]:
    """Every run of `study`, by key. One that ended in an error before is tried again."""
    if store.is_study(folder):
        _warn_of_changes(folder, study.design)
    store.write_design(folder, study.design)
    saved = store.read_records(folder, study.design)
    records = _sound(study, saved)
    for slot in study.design.slots():
        if slot.recipe.reference and slot.key not in records:
            fields = study.reference[slot.recipe.name][slot.problem.name][slot.limits["seed"] - 1]
            records[slot.key] = store.write_record(folder, slot.key, fields)
    if jobs := _jobs(study, folder, records):
        total, tell = len(records) + len(jobs), progress or (lambda done, total: None)
        tell(len(records), total)
        runs = run_on_cluster(jobs, scheduler) if scheduler else run_locally(jobs, workers)
        with closing(runs):
            for key, fields in runs:
                if refusal := fields.get("refused"):
                    raise InputError(f"recipe {jobs[key]['recipe']['name']}: {refusal}")
                records[key] = store.write_record(folder, key, fields)
                tell(len(records), total)
    store.tidy(folder)
    return records


def _is_folder(source: str | Path) -> bool:
    """A built-in name means the built-in study, even beside a folder of that name."""
    names = (file.name for file in shipped("experiments").iterdir())
    built_in = isinstance(source, str) and f"{source}.toml" in names
    return not built_in and os.path.isdir(source)


def output_folder(source: str | Path, out: str | Path | None) -> Path:
    return Path(out or (source if _is_folder(source) else Path("results", Path(source).stem)))


def _publish(result: StudyResult, source: str | Path, folder: Path) -> StudyResult:
    save(result, folder, shlex.join(["tnep", "study", str(source), "--out", str(folder)]))
    return result


def _analyse_again(source: Path, folder: Path) -> StudyResult:
    if not store.is_study(source):
        raise InputError(f"{source}: no study.json here; give a study file, or a study's folder")
    if store.is_study(folder) and not folder.samefile(source):
        raise InputError(f"{folder} holds another study; choose another folder")
    with store.locked(folder):
        design = store.read_design(source)
        if not (records := store.read_records(source, design)):
            raise InputError(f"{source}: no run has finished yet; run the study file")
        return _publish(analyse(design, records), source, folder)


def run_study(
    study: str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Do the runs of a study that `out` lacks, then write its tables and figures there.

    `study` is a study file, a built-in study's name, or a study's folder, which is analysed again
    without running anything. `out` is `results/NAME` by default. Runs go to `workers` processes,
    by default one a core up to eight, or to the Dask cluster whose `scheduler` address is given.
    `progress` is called with the number of runs done and the number in all.
    """
    if workers is not None and not (hasattr(workers, "__index__") and workers >= 1):
        raise InputError(f"workers = {workers!r}: give a whole number from 1")
    if workers and scheduler:
        remark("--workers counts local processes; with --scheduler the cluster's own are used")
    folder = output_folder(study, out)
    if _is_folder(study):
        return _analyse_again(Path(study), folder)
    loaded = load_study(study)
    with store.locked(folder):
        records = _complete(loaded, folder, int(workers or usual_workers()), scheduler, progress)
        return _publish(analyse(loaded.design, records), study, folder)
