"""A program written against a release keeps working: the recorded surface only ever grows."""

import pytest
import surface


@pytest.fixture(scope="module")
def offered():
    return surface.offered()


def test_every_promise_is_kept(offered):
    assert sorted(surface.promised() - offered) == [], "put it back; never delete a recorded line"


def test_nothing_becomes_public_by_accident(offered):
    assert sorted(offered - surface.promised()) == [], "if it is meant, run python tests/surface.py"


def test_a_changed_signature_breaks_a_promise():
    released = set(surface.parameters("f", lambda case, plan=None, *, seed=1: 0))
    assert released < set(surface.parameters("f", lambda case, plan=None, more=0, *, seed=1: 0))
    for changed in (
        lambda case, more=0, plan=None, *, seed=1: 0,
        lambda case, plan=None, *, seed=2: 0,
        lambda case, plan=None, *, more, seed=1: 0,
        lambda source, plan=None, *, seed=1: 0,
    ):
        assert released - set(surface.parameters("f", changed))
