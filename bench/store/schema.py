"""The database's format version, and bringing it up to date."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from bench.errors import BadInput

MIGRATIONS = Path(__file__).with_name("migrations")
# A migration's file name starts with its revision, so opening a store need not load Alembic.
REVISIONS = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def revision_of(connection: Connection, where: str) -> str | None:
    """None for an empty database. One from a newer capbench is refused."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in REVISIONS:
        raise BadInput(
            f"{where}: its format {revision} is from a newer capbench, and this one reads up to "
            f"{REVISIONS[-1]}. Nothing was changed; upgrade capbench to open it"
        )
    return revision


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
