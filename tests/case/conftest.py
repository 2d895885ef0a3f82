import shutil
import warnings

import pytest
from hypothesis import HealthCheck, settings

from tnep import TnepWarning, load_case
from tnep.case import builtin_cases

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("repeatable")


@pytest.fixture
def garver(tmp_path):
    """A copy of a case folder, to edit."""
    return shutil.copytree(builtin_cases()["garver6"], tmp_path / "garver")


@pytest.fixture(scope="session")
def load_quietly():
    def load(*args):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TnepWarning)
            return load_case(*args)

    return load
