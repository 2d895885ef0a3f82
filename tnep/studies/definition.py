"""From a study file to its design, expanded and checked whole before anything runs."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from tnep import search
from tnep.case import Case, builtin_cases, load_case
from tnep.case.load import BuiltIn
from tnep.case.strict import dotted
from tnep.case.text import read_text
from tnep.errors import InputError, gathering, listening, suggest
from tnep.files import find_toml
from tnep.problems import Problem, make_problem
from tnep.problems.objectives import with_objectives
from tnep.problems.pricing import warn_before_search
from tnep.solvers.own_code import afresh
from tnep.solvers.recipes import Recipe, load_recipe
from tnep.solvers.tracks import Track, admit
from tnep.studies.design import Budget, Design, StudyProblem, StudyRecipe
from tnep.studies.study_file import MOST_RUNS, ProblemEntry, RecipeEntry, StudyFile, read_study_file
from tnep.studies.suite import SEEDS, reference, suite, suite_problem

MOST_RECIPES = 200


@dataclass(frozen=True)
class Study:
    design: Design
    cases: dict[str, Case]
    recipes: dict[str, Recipe]
    reference: dict[str, Any]
    """The suite's runs, by recipe and problem."""


def _label(stem: str, changes: Mapping[str, Any]) -> str:
    words = (
        f"{key.removesuffix('.use')}={str(value).lower() if type(value) is bool else value}"
        for key, value in dotted(changes)
    )
    return " ".join([stem, *words])


def _grid(entry: RecipeEntry) -> list[dict[str, Any]]:
    axes = dict(dotted(entry.grid))
    if wrong := [key for key, values in axes.items() if not (isinstance(values, list) and values)]:
        raise InputError(*(f"grid.{key}: give a list of values, as in [1, 2]" for key in wrong))
    if math.prod(map(len, axes.values())) > MOST_RECIPES:
        raise InputError(f"the grid has over {MOST_RECIPES} points; make it coarser")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _problem(entry: ProblemEntry, folder: Path, budget: Budget) -> tuple[StudyProblem, Problem]:
    beside = folder / entry.case
    own = beside.exists() and (entry.case not in builtin_cases() or (beside / "case.toml").exists())
    with listening() as heard:
        case = load_case(
            entry.case if isinstance(entry.case, BuiltIn) or not own else beside, entry.set
        )
        problem = with_objectives(make_problem(case), entry.objectives)
        warn_before_search(problem)
    if budget.stop_at_target and entry.target is None and entry.best_known is None:
        raise InputError("budget.stop_at_target needs a target or a best_known; add one")
    listed = StudyProblem(
        entry.name or _label(case.name, entry.set),
        str(entry.case),
        dict(dotted(entry.set)),
        case.digest,
        case.settings.money,
        len(problem.upper),
        entry.target,
        entry.best_known,
        entry.objectives,
        tuple(heard),
    )
    return listed, problem


def _of_the_suite(
    entry: ProblemEntry, given: StudyFile, budget: Budget
) -> tuple[StudyProblem, Problem]:
    if changed := sorted(entry.model_fields_set - {"case", "target"}):
        raise InputError(f"a problem of the suite is frozen; remove its {', '.join(changed)}")
    known = suite_problem(entry.case, suite(given.suite or 0))
    facts = {"case": BuiltIn(known.case), "name": known.name, "set": known.settings}
    entry = entry.model_copy(update=facts | {"best_known": known.best_known})
    listed, problem = _problem(entry, Path(), budget)
    own = None if given.budget else getattr(known, budget.unit)
    return replace(listed, lower_bound=known.lower_bound, budget=own), problem


def _references(
    given: StudyFile, taken: Collection[str]
) -> tuple[list[StudyRecipe], dict[str, Any]]:
    """Those recipes of the suite that the study does not run itself, if it is like theirs."""
    if given.suite is None or given.budget or not any(1 <= seed <= SEEDS for seed in given.seeds):
        return [], {}
    stored = reference(given.suite, given.track or "")
    runs = {name: own for name, own in stored["runs"].items() if name not in taken}
    about = {"suite": given.suite, "versions": stored["versions"]}
    recipes = [
        StudyRecipe(name, about, f"{name} of suite {given.suite}", once, reference=SEEDS)
        for name, own in runs.items()
        for once in [all(len(records) == 1 for records in own.values())]
    ]
    return recipes, runs


def _recipe(entry: RecipeEntry, point: dict[str, Any], folder: Path, budget: Budget) -> Recipe:
    beside = folder / entry.recipe
    recipe = load_recipe(beside if beside.is_file() else entry.recipe, entry.params)
    name = _label(entry.name or _label(recipe.name, entry.params), point)
    recipe = load_recipe(recipe, point)
    if not beside.is_file():  # Any Python file of the user's was named in the study file.
        nearby = replace(recipe, folder=folder)
        recipe = nearby if len(nearby.files) >= len(recipe.files) else recipe
    if "stop" in {key.partition(".")[0] for key in (*entry.params, *point)}:
        raise InputError("the study's [budget] takes the place of a recipe's stop; set it there")
    data = {key: value for key, value in recipe.data.items() if key != "stop"}
    if budget.generations:
        data["stop"] = {"generations": budget.generations}
    return Recipe(name, data, recipe.folder.absolute())


def _within(place: str, found: list[str]) -> Iterator[str]:
    return (f"{place}: {text.removeprefix('--').rstrip()}" for text in dict.fromkeys(found))


def _repeated(what: str, names: list[str]) -> list[str]:
    twice = [name for name, count in Counter(names).items() if count > 1]
    return [f"two {what} are called '{name}'; give each its own name" for name in twice]


def _unfit(
    problems: Mapping[str, Problem],
    algorithms: Mapping[str, Any],
    track: Track | None,
    budget: Budget,
) -> Iterator[str]:
    limits = search.Budget(budget.evaluations, budget.seconds, work=budget.work)
    for recipe, algorithm in algorithms.items():
        unfit: dict[str, list[str]] = defaultdict(list)
        for name, problem in problems.items():
            found: list[str] = []
            with gathering(found), afresh():
                wanted = problem.objectives or getattr(algorithm, "objectives", ())
                admit(algorithm, with_objectives(problem, wanted), track, limits)
            for text in found:
                unfit[text].append(name)
        for text, names in unfit.items():
            yield from _within(f"{recipe} on {', '.join(names)}", [text])


def load_study(source: str | Path) -> Study:
    """A study file, or a built-in study's name. Paths in it are relative to the file."""
    file = find_toml(source, "experiments", "study")
    given, budget = read_study_file(file)
    wrong: list[str] = []
    problems, recipes, built, algorithms = [], [], {}, {}
    for number, entry in enumerate(given.problems, 1):
        found: list[str] = []
        with gathering(found):
            if given.suite is None:
                listed, problem = _problem(entry, file.parent, budget)
            else:
                listed, problem = _of_the_suite(entry, given, budget)
            problems.append(listed)
            built[listed.name] = problem
        wrong += _within(f"problem {number}", found)
    for number, choice in enumerate(given.recipes, 1):
        found = []
        with gathering(found):
            for point in _grid(choice):
                with gathering(found), afresh():
                    recipe = _recipe(choice, point, file.parent, budget)
                    algorithms[recipe.name] = recipe.build()[0]
                    recipes.append((recipe, choice.deterministic))
        wrong += _within(f"recipe {number}", found)
    wrong += _repeated("problems", [problem.name for problem in problems])
    wrong += _repeated("recipes", [recipe.name for recipe, _ in recipes])
    if len(recipes) > MOST_RECIPES or len(problems) * len(recipes) * len(given.seeds) > MOST_RUNS:
        wrong.append(f"over {MOST_RECIPES} recipes or {MOST_RUNS:,} runs; split the study")
    else:
        wrong += _unfit(built, algorithms, given.track, budget)
    others, runs = _references(given, algorithms)
    names = [*algorithms, *runs]
    if not (wrong or names):
        wrong.append("recipes: name one, since the suite's own runs have other seeds or budgets")
    if not wrong and (control := given.analysis.control) not in (None, *names):
        wrong.append(
            f"analysis.control: no recipe is called '{control}'; {suggest(str(control), names)}"
        )
    if wrong:
        raise InputError(*_within(str(file), wrong))
    own = [
        StudyRecipe(r.name, r.data, r.digest, once, getattr(algorithms[r.name], "uncounted", False))
        for r, once in recipes
    ]
    design = Design(
        file.stem,
        given.description,
        budget,
        given.analysis,
        given.seeds,
        tuple(problems),
        (*own, *others),
        read_text(file),
        given.track,
        given.suite,
    )
    cases = {name: problem.case for name, problem in built.items()}
    return Study(design, cases, {recipe.name: recipe for recipe, _ in recipes}, runs)
