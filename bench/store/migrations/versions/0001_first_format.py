"""The first format."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES: dict[str, Any] = {
    "text": sa.Text,
    "int": sa.BigInteger,
    "real": sa.Double,
    "bool": sa.Boolean,
}

# Each table's own columns; "?" allows NULL.
_TABLES = {
    "runs": ("bench:text version:text sqlite_version:text"),
    "campaigns": (
        "name:text bench:text time_zone:text version:text simulated:bool definition:text "
        "campaign_text:text campaign_sha256:text bench_text:text bench_sha256:text"
    ),
    "units": ("unit:text group_name:text rack:text position:int"),
    "instruments": (
        "instrument:text model:text identity:text? problem:text? simulated:bool "
        "calibrated:text? calibration_due:text?"
    ),
    "corrections": (
        "rack:text position:int instrument:text frequency_hz:real open_conductance_s:real "
        "open_susceptance_s:real short_resistance_ohm:real short_reactance_ohm:real"
    ),
    "prompts": ("prompt_id:text asker:text action:text text:text fields:text"),
    "answers": ("prompt_id:text given_by:text typed:text?"),
    "analyses": ("kind:text group_name:text readout:int stress_hours:real result:text"),
    "readings": (
        "unit:text readout:int? measurement:text stress_hours:real quantity:text value:real? "
        "status:text instrument:text setup_id:text frequency_hz:real? raw_value:real? "
        "correction_utc:real? voltage_v:real? elapsed_s:real? note:text?"
    ),
    "setups": ("setup_id:text instrument:text identity:text settings:text"),
    "conditions": (
        "stress_hours:real phase:text temperature_c:real? humidity_pct:real? voltage_v:real? "
        "current_a:real? set_temperature_c:real? set_humidity_pct:real? set_voltage_v:real? "
        "stressing:bool typed_in:bool monotonic_s:real?"
    ),
    "steps": ("block:int step:int ended:bool label:text stress_hours:real"),
    "slots": ("block:int step:int planned_utc:real skipped:int"),
    "readouts": ("readout:int block:int step:int basis:text stress_hours:real dose_gy:real"),
    "assessments": (
        "unit:text readout:int stress_hours:real delta_c_pct:real? verdict:text reason:text"
    ),
    "exits": ("unit:text reason:text stress_hours:real found_hours:real"),
    "gaps": ("start_utc:real hours:real cause:text counted:bool"),
    "bursts": ("block:int step:int stress_hours:real pulses:int voltage_v:real"),
    "events": ("kind:text severity:text message:text unit:text?"),
    "states": ("state:text detail:text cause:text"),
    "orders": ("kind:text given_by:text note:text hours:real? unit:text?"),
    "alerts": (
        "alert_id:text kind:text severity:text message:text needs_action:bool source:text "
        "source_id:int recipients:int"
    ),
    "deliveries": ("alert_id:text recipient:int problem:text?"),
    "acknowledgements": ("alert_id:text given_by:text"),
    "envelopes": (
        "source:text width_s:int first_id:int last_id:int first_utc:real last_utc:real "
        "row_count:int extremes:text"
    ),
}
_INDEXES = (
    ("units", "campaign_id"),
    ("instruments", "instrument id"),
    ("prompts", "run_id"),
    ("answers", "prompt_id"),
    ("analyses", "campaign_id kind cell group_name id"),
    ("readings", "campaign_id cell readout id"),
    ("readings", "campaign_id id"),
    ("setups", "campaign_id"),
    ("conditions", "campaign_id cell id"),
    ("steps", "campaign_id cell id"),
    ("slots", "campaign_id cell id"),
    ("readouts", "campaign_id cell id"),
    ("assessments", "campaign_id cell readout"),
    ("assessments", "campaign_id unit id"),
    ("exits", "campaign_id cell id"),
    ("gaps", "campaign_id cell id"),
    ("bursts", "campaign_id cell id"),
    ("events", "campaign_id id"),
    ("states", "campaign_id cell id"),
    ("orders", "campaign_id cell id"),
    ("alerts", "alert_id"),
    ("deliveries", "alert_id"),
    ("acknowledgements", "alert_id"),
    ("envelopes", "campaign_id cell source width_s first_utc"),
    ("envelopes", "campaign_id cell source width_s last_id"),
)


def upgrade() -> None:
    # A bench numbers its own rows; a database that several benches share needs the run too.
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
    for table, indexed in _INDEXES:
        op.create_index(f"{table}_by_{indexed.replace(' ', '_')}", table, indexed.split())


def _column(spec: str) -> sa.Column[Any]:
    name, kind = spec.split(":")
    return sa.Column(name, _TYPES[kind.rstrip("?")], nullable=kind.endswith("?"))
