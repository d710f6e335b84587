import pytest

from simulators import every_model
from tests.simulators.rig import rigged


@pytest.fixture
def rig():
    """A wired rack of eight film capacitors."""
    with rigged() as wired:
        yield wired


@pytest.fixture
def bare():
    """One of every model, wired to nothing."""
    with rigged(every_model()) as unwired:
        yield unwired
