import os

import pytest


def pytest_generate_tests(metafunc):
    """`TNEP_SEEDS=200` tries that many random networks in each test that takes a `seed`."""
    if "seed" in metafunc.fixturenames:
        usual = getattr(metafunc.module, "SEEDS", 3)
        metafunc.parametrize("seed", range(int(os.environ.get("TNEP_SEEDS", usual))))


def pytest_collection_modifyitems(items):
    quiet = pytest.mark.filterwarnings("ignore")
    for item in items:
        if item.path.parent.name == "imports":
            item.add_marker(quiet)
