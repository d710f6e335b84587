"""Stored terms and plans, and the evidence that the judge reads."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TYPES: dict[str, Any] = {
    "text": sa.Text,
    "int": sa.BigInteger,
    "real": sa.Double,
    "bool": sa.Boolean,
}

# Each table's own columns; "?" allows NULL.
_TABLES = {
    "terms": "campaign:text standard:text? campaign_text:text",
    "plans": "plan:text requirements:text",
    "proofs": "block:int step:int stress_hours:real witness:text",
    "checks": "unit:text readout:int stress_hours:real criterion:text value:real outcome:text",
}
_COLUMNS = {
    "campaigns": "format:int?",
    "assessments": "checks:int?",
    "exits": "block:int? step:int? pulses:int?",
    "bursts": "ended:bool?",
    "gaps": "stress_hours:real?",
}
_INDEXES = (
    ("terms", "campaign_id"),
    ("plans", "campaign_id cell id"),
    ("proofs", "campaign_id cell id"),
    ("checks", "campaign_id cell readout"),
    ("checks", "campaign_id cell outcome"),
)


def upgrade() -> None:
    key = ["id"] if op.get_bind().dialect.name == "sqlite" else ["run_id", "id"]
    for table, columns in _TABLES.items():
        op.create_table(
            table,
            sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), nullable=False),
            *map(
                _column, f"run_id:text campaign_id:text cell:text time_utc:real {columns}".split()
            ),
            sa.PrimaryKeyConstraint(*key),
        )
    for table, columns in _COLUMNS.items():
        for spec in columns.split():
            op.add_column(table, _column(spec))
    for table, indexed in _INDEXES:
        op.create_index(f"{table}_by_{indexed.replace(' ', '_')}", table, indexed.split())


def _column(spec: str) -> sa.Column[Any]:
    name, kind = spec.split(":")
    return sa.Column(name, _TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
