"""The temperature, voltage and humidity columns that many kinds of table share."""

from bench.tables.grids import Row
from bench.tables.headings import STRESSES
from bench.tables.table import Table

_ZERO_CELSIUS_K = 273.15


class StressColumns:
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
