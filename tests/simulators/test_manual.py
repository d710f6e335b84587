"""The manual's page stays true."""

import re
from pathlib import Path

from simulators import FAULT_KINDS, Lab

PAGE = (Path(__file__).parents[2] / "docs" / "simulators.md").read_text("utf-8")


def test_its_example_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["lab"].hours == 24


def test_it_names_every_kind_of_fault_and_part():
    assert [kind for kind in (*FAULT_KINDS, *Lab.part_kinds) if f"`{kind}`" not in PAGE] == []
