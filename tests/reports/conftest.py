import pytest

import tnep

BEST_RTS = "6-10,11-14,14-16,14-17,17-18"


@pytest.fixture(scope="session")
def rts():
    return tnep.evaluate("rts24", BEST_RTS)


@pytest.fixture(scope="session")
def garver():
    return tnep.evaluate(tnep.load_case("garver6", {"operation.dispatch": "free"}), "3-5,4-6:3")
