import pytest


@pytest.fixture(autouse=True)
def own_state(tmp_path, monkeypatch):
    monkeypatch.setenv("CAPBENCH_STATE", str(tmp_path / "state"))
