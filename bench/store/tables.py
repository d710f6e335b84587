"""One table for each kind of fact. The columns follow from the fact's fields.

A test holds these to what the migrations create, so a new field needs a migration.
"""

from dataclasses import fields
from typing import Any, Literal, get_args, get_origin, get_type_hints

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, MetaData, Table, Text
from sqlalchemy.types import TypeEngine

from bench.store import alert_facts, envelope_facts
from bench.store import facts as bench_facts
from sequences.journal import facts

metadata = MetaData()
TABLE_OF: dict[type, Table] = {}
_TYPES: dict[type, type[TypeEngine[Any]]] = {
    str: Text,
    int: BigInteger,
    float: Double,
    bool: Boolean,
}


def _column(name: str, hint: Any) -> Column[Any]:
    options = (hint,) if get_origin(hint) is Literal else get_args(hint) or (hint,)
    kind = str if get_origin(options[0]) is Literal else options[0]
    return Column(name, _TYPES[kind], nullable=type(None) in options)


def _table(name: str, fact: type, *indexes: tuple[str, ...]) -> Table:
    hints = get_type_hints(fact)
    TABLE_OF[fact] = Table(
        name,
        metadata,
        # `id` gives the order within one bench; with `run_id` it is unique across benches.
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("run_id", Text, nullable=False),
        Column("campaign_id", Text, nullable=False),
        Column("cell", Text, nullable=False),
        Column("time_utc", Double, nullable=False),
        *(_column(field.name, hints[field.name]) for field in fields(fact)),
        *(Index(f"{name}_by_{'_'.join(columns)}", *columns) for columns in indexes),
    )
    return TABLE_OF[fact]


_IN_CELL = ("campaign_id", "cell", "id")

runs = _table("runs", bench_facts.Run)
campaigns = _table("campaigns", bench_facts.CampaignStarted)
terms = _table("terms", bench_facts.TermsStored, ("campaign_id",))
units = _table("units", bench_facts.UnitPlaced, ("campaign_id",))
instruments = _table("instruments", bench_facts.InstrumentSeen, ("instrument", "id"))
corrections = _table("corrections", bench_facts.CorrectionTaken)
prompts = _table("prompts", bench_facts.Prompt, ("run_id",))
answers = _table("answers", bench_facts.Answer, ("prompt_id",))
analyses = _table(
    "analyses", bench_facts.Analysis, ("campaign_id", "kind", "cell", "group_name", "id")
)

readings = _table(
    "readings", facts.Reading, ("campaign_id", "id"), ("campaign_id", "cell", "readout", "id")
)
setups = _table("setups", facts.Setup, ("campaign_id",))
conditions = _table("conditions", facts.Condition, _IN_CELL)
plans = _table("plans", facts.PlanStored, _IN_CELL)
proofs = _table("proofs", facts.BiasProof, _IN_CELL)
checks = _table(
    "checks",
    facts.LimitCheck,
    ("campaign_id", "cell", "readout"),
    ("campaign_id", "cell", "outcome"),
)
steps = _table("steps", facts.StepMark, _IN_CELL)
slots = _table("slots", facts.SlotTaken, _IN_CELL)
readouts = _table("readouts", facts.ReadoutBegun, _IN_CELL)
assessments = _table(
    "assessments",
    facts.Assessment,
    ("campaign_id", "cell", "readout"),
    ("campaign_id", "unit", "id"),
)
exits = _table("exits", facts.Exit, _IN_CELL)
gaps = _table("gaps", facts.Gap, _IN_CELL)
bursts = _table("bursts", facts.Burst, _IN_CELL)
events = _table("events", facts.Event, ("campaign_id", "id"))
states = _table("states", facts.StateChange, _IN_CELL)
orders = _table("orders", facts.Order, _IN_CELL)

alerts = _table("alerts", alert_facts.Alert, ("alert_id",))
deliveries = _table("deliveries", alert_facts.Delivery, ("alert_id",))
acknowledgements = _table("acknowledgements", alert_facts.Acknowledgement, ("alert_id",))
envelopes = _table("envelopes", envelope_facts.Envelope, *envelope_facts.ENVELOPE_INDEXES)
