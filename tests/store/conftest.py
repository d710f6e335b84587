import shutil

import pytest

from bench.store import schema
from tests.store.helpers import SCRATCH_MIGRATION, open_store
from tests.store.postgres import cluster, url

__all__ = ["cluster", "url"]


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def next_format(tmp_path, monkeypatch):
    """Call it to become the capbench of the next format, whose migration ends with `last_line`."""

    def release(last_line="pass"):
        folder = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
        text = SCRATCH_MIGRATION.format(previous=schema.REVISIONS[-1], last_line=last_line)
        (folder / "versions/9000_scratch.py").write_text(text)
        monkeypatch.setattr(schema, "MIGRATIONS", folder)
        monkeypatch.setattr(schema, "REVISIONS", [*schema.REVISIONS, "9000"])

    return release
