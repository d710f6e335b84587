"""The quantities that a file of readings may hold, by their names in the export."""

from bench.tables import units
from bench.tables.headings import Field
from bench.tables.units import Units, find_scale

PLAIN = "value"
CHANGE = "change_pct"

QUANTITIES = (
    Field("capacitance_f", "capacitance, c, cap, cs, cp, kapazität", units.FARADS),
    Field("df", "d, dissipation, dissipation factor, tan delta, tan d, loss factor", units.RATIO),
    Field("esr_ohm", "esr, rs, series resistance", units.SMALL_OHMS),
    Field("leakage_a", "leakage, leakage current, dcl, lc, i leak, il", units.AMPERES),
    Field("insulation_ohm", "insulation, insulation resistance, ir, riso, rins", units.LARGE_OHMS),
    Field("breakdown_v", "breakdown, breakdown voltage, bdv, vbr", units.VOLTS),
    Field(
        CHANGE,
        "change, drift, delta c, delta c c, delta c c0, dc c, dc c0, capacitance change",
        units.PERCENT,
    ),
)


def quantity_named(text: str) -> tuple[Field, str] | None:
    """The quantity and the unit in a heading such as `ESR (mΩ)`."""
    found = ((field, field.unit_in(text)) for field in QUANTITIES)
    return next(((field, unit) for field, unit in found if unit is not None), None)


def quantity_of_unit(unit: str) -> str:
    """What a bare unit says about a column. Ohms could be ESR or insulation, so say nothing."""
    by_unit: dict[str, Units] = {
        "capacitance_f": units.FARADS,
        "leakage_a": units.AMPERES,
        CHANGE: units.PERCENT,
    }
    return next((name for name, known in by_unit.items() if find_scale(unit, known)), PLAIN)


def units_of(quantity: str) -> Units:
    return next((field.units for field in QUANTITIES if field.name == quantity), {})
