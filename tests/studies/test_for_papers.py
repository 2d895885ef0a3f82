import math
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from study_tools import write_study

import tnep
from tnep.studies.analysis import analyse
from tnep.studies.design import Analysis, Budget, Design, Record, StudyProblem, StudyRecipe
from tnep.studies.report import exports


def found(*path):
    """From pairs of an evaluation and a cost."""
    trace = tuple((at, 0.1, cost, 0.0) for at, cost in path)
    facts = {
        "total_cost": path[-1][1],
        "violation": 0.0,
        "evaluations": 1000,
        "lps": 5,
        "screened": 7,
    }
    return Record(stopped="max_evals", feasible=True, trace=trace, **facts)


def analysed(cells, control=None, best_known=100):
    problems = tuple(
        StudyProblem(name, name, {}, name, "USD", 3, None, best_known) for name in cells
    )
    first = next(iter(cells.values()))
    recipes = tuple(StudyRecipe(name, {}, name) for name in first)
    seeds = tuple(range(1, len(next(iter(first.values()))) + 1))
    design = Design(
        "s", "", Budget(evaluations=1000), Analysis(control=control), seeds, problems, recipes
    )
    runs = {s.key: cells[s.problem.name][s.recipe.name][s.seed - 1] for s in design.slots()}
    return analyse(design, runs)


def test_the_area_is_the_mean_over_targets_and_problems_on_a_logarithmic_axis():
    lost = replace(found((1, 100)), feasible=False, trace=((1, 0.1, 100, 3.0),))
    # Five of the 22 targets are 100 % or more above the best cost.
    slow = found((10, 200), (100, 100))
    result = analysed(
        {
            "p": {"at once": [found((1, 100))], "slow": [slow], "lost": [lost]},
            "q": {"at once": [found((1, 100))], "slow": [lost], "lost": [lost]},
        }
    )
    assert result.areas == approx({"at once": 1, "slow": (5 * 2 / 3 + 17 / 3) / 22 / 2, "lost": 0})
    (axes,) = tnep.report(result).figures()["distribution"].axes
    assert [line.get_ydata()[-1] for line in axes.lines] == approx([100, 50, 0])


def test_the_table_of_means_marks_the_best_and_the_tests_against_a_control():
    def runs(base):
        return [found((5, base + n)) for n in range(10)]

    failed = [replace(found((5, 1)), feasible=False, violation=9.0)] * 3 + runs(300)[:7]
    result = analysed(
        {"p": {"good": runs(100), "mid": runs(200), "like": runs(201), "bad": failed}}, "mid"
    )
    assert exports(result)["tables/means.md"].splitlines()[:4] == [
        "| Problem | mid | good | like | bad |",
        "| --- | --- | --- | --- | --- |",
        "| p (USD) | 204.5 ± 3.0 | **104.5 ± 3.0 +** | 205.5 ± 3.0 ≈ "
        "| 7 of 10 feasible \N{MINUS SIGN} |",
        "| + / ≈ / \N{MINUS SIGN} | control | 1 / 0 / 0 | 0 / 1 / 0 | 0 / 0 / 1 |",
    ]
    assert r"\textbf{\boldmath 104.5 $\pm$ 3.0 +}" in exports(result)["tables/means.tex"]


NAMES = [
    "(μ/π+λ)-ES Ωμέγα",
    "dcga population=20 crossover.rate=0.9 mutation.rate=0.1",
    "WWWWWWWWWWWW_MMMMMMMMMMMMMMMMMMMMMMMMM",
    "Пчела 蜂 Łódź ţ ą σ² 50% #1",
    *(f"r{number}" for number in range(5)),
]


def test_latex_is_plain_ascii_but_for_the_letters_that_it_knows():
    files = exports(analysed({"p": {name: [found((5, 100))] for name in NAMES}}))
    body = files["tables/ranking.tex"].split("\n", 1)[1]
    assert r"($\mu$/$\pi$+$\lambda$)-ES $\Omega$" in body
    assert {char for char in body if not char.isascii()} == {"Ł"}


def test_each_part_of_a_wide_table_and_each_legend_has_its_names():
    cells = {name: [found((5, 100))] for name in ("_own", *NAMES[1:3])}
    result = analysed({"garver6 operation.dispatch=fixed": cells, "other": cells})
    text = exports(result)["tables/pairs_by_problem.tex"]
    assert text.count("Problem & First & Second") == text.count("toprule") > 1
    for name in ("distribution", "convergence"):
        (legend,) = tnep.report(result).charts[name].figure().legends
        assert any(text.get_text().startswith("_own") for text in legend.get_texts())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_table_compiles_and_fits_an_article(tmp_path):
    rng = np.random.default_rng(1)
    cells = {
        problem: {name: [found((5, 1.2e9 * (1 + x))) for x in rng.random(3)] for name in NAMES}
        for problem in ("synthetic120_maintenance", "garver6 operation.dispatch=fixed", "Δ")
    }
    tables = [text for name, text in exports(analysed(cells)).items() if name.endswith(".tex")]
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "t.tex").write_text("\n\n".join([start, *tables, r"\end{document}"]), "utf-8")
    ran = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "t"], cwd=tmp_path, capture_output=True
    )
    assert ran.returncode == 0 and b"Overfull" not in ran.stdout, ran.stdout.decode(
        errors="replace"
    )


def test_a_folder_has_the_count_the_hypervolume_as_it_grew_and_figures_with_units(tmp_path, ran):
    problems = [{"case": "rts24", "objectives": ["investment", "losses"]}]
    study = write_study(tmp_path, problems=problems, recipes=["nsga2"], budget={"evaluations": 150})
    result = tnep.run_study(study, tmp_path / "out")
    tnep.save(result, out := tmp_path / "saved")
    runs, volumes = pd.read_csv(out / "runs.csv"), pd.read_csv(out / "hypervolumes.csv")
    alone = tnep.plan("rts24", "nsga2", objectives=["investment", "losses"], max_evals=150, seed=2)
    assert (runs.lps[1], runs.screened[1]) == (alone.lps, alone.screened) and alone.lps
    for seed, own in volumes.groupby("seed"):
        assert own.hypervolume.is_monotonic_increasing and own.hypervolume.iloc[0] == 0
        assert math.isclose(own.hypervolume.iloc[-1], result.runs[seed - 1].hypervolume)
    assert (
        {p.stem for p in out.glob("*.pdf")}
        == {p.stem for p in out.glob("*.png")}
        >= {"hypervolumes"}
    )
    assert b"/Type3" not in (out / "fronts.pdf").read_bytes()
    assert b"investment (USD)" in (out / "fronts.svg").read_bytes()
