"""Reads tables as labs save them. Every reader returns `notes`, which the user must be shown."""

from bench.tables.headings import Field
from bench.tables.layout import read_table
from bench.tables.life_data import LifeFile, LifeRow, read_life_data
from bench.tables.paths import PathsFile, UnitPath, read_paths
from bench.tables.profiles import ProfileFile, ProfileRow, read_profile
from bench.tables.readings import Reading, ReadingsFile, read_readings
from bench.tables.table import Table

__all__ = [
    "Field",
    "LifeFile",
    "LifeRow",
    "PathsFile",
    "ProfileFile",
    "ProfileRow",
    "Reading",
    "ReadingsFile",
    "Table",
    "UnitPath",
    "read_life_data",
    "read_paths",
    "read_profile",
    "read_readings",
    "read_table",
]
