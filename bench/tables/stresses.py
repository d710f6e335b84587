"""The temperature, voltage and humidity columns that many kinds of table share."""

from bench.tables.grids import Row
from bench.tables.headings import STRESSES
from bench.tables.table import Column, Table

_ZERO_CELSIUS_K = 273.15
_LOWEST_LIKELY_K = 250


class StressColumns:
    """Notes a column whose values look like another unit than its heading says."""

    def __init__(self, table: Table) -> None:
        self._table = table
        found = {name: table.find(field) for name, field in STRESSES.items()}
        self.columns = {
            name: column
            for name, column in found.items()
            if column and any(table.text(row, column) for row in table.rows)
        }

    def read(self, row: Row) -> dict[str, float]:
        """By `temperature_c`, `voltage_v` and `humidity_pct`, where the table has them."""
        table = self._table
        stress = {name: table.number(row, column) for name, column in self.columns.items()}
        if stress.get("temperature_c", 0) <= -_ZERO_CELSIUS_K:
            column = self.columns["temperature_c"]
            raise table.bad_cell(row, column, "is below absolute zero. Correct it.")
        if not 0 <= stress.get("humidity_pct", 0) <= 100:
            column = self.columns["humidity_pct"]
            raise table.bad_cell(row, column, "is not between 0 and 100 %. Correct it.")
        return stress

    def question_units(self) -> None:
        """No statistic of a fit shows kelvin taken for °C, or a fraction for a percentage."""
        temperature, humidity = self.columns.get("temperature_c"), self.columns.get("humidity_pct")
        if temperature and min(self._values(temperature)) >= _LOWEST_LIKELY_K:
            self._table.note(
                f"every value of {temperature.heading!r} was read as {_LOWEST_LIKELY_K} °C or "
                "more. If they are kelvin, head the column 'Temp (K)'."
            )
        if humidity and 0 < max(self._values(humidity)) <= 1:
            self._table.note(
                f"every value of {humidity.heading!r} was read as 1 % or less. "
                "If 0.85 means 85 %, head the column 'Humidity (fraction)'."
            )

    def _values(self, column: Column) -> list[float]:
        distinct = {row.cells[column.index]: row for row in self._table.rows}
        return [self._table.number(row, column) for row in distinct.values()]
