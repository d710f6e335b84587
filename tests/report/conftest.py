import pytest

from tests.report.eventful import eventful


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    return eventful(tmp_path_factory)
