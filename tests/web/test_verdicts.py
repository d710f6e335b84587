"""The judge's result on the dashboard, and taking an extension back."""

import html
import re

import pytest

from bench.errors import BadInput
from tests.report.extended import simulated
from tests.web.support import viewer
from tests.web.test_commands import command


def words_of(service, path):
    response = service.api.get(f"/campaigns/small{path}")
    assert response.status_code == 200, response.text
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())


def test_milestones_steps_and_what_is_owed(tmp_path_factory):
    with viewer(simulated(tmp_path_factory, "extended")) as shown:
        campaign, passed, cut_off = (
            words_of(shown, path) for path in ("", "/unit?name=A1", "/unit?name=B2")
        )
    assert "15 h as first planned ✓ pass ▲ incomplete 115 h extended" in campaign
    assert "not proved" not in campaign
    assert "✓ pass at 15 h" in passed
    assert "2 3 h 3 h 60 °C, 200 VAC each unit's own path" in passed
    assert "Missing for a pass" not in passed
    assert "Missing for a pass Step 3 has" in cut_off
    assert "a fault of the bench" in cut_off


def test_every_failure_and_the_supplys_word(tmp_path_factory):
    with viewer(simulated(tmp_path_factory, "hand-wired")) as shown:
        campaign, unit = words_of(shown, ""), words_of(shown, "/unit?name=A1")
    assert "rests on the supply's word" in campaign
    assert "Milestones" not in campaign
    assert re.search(r"Limits that it broke .* insulation .* ΔC/C .* Steps", unit)


def test_an_extension_can_be_taken_back_while_there_is_one(service):
    def offered_and_planned():
        hours = service.get("/api/campaigns/small")["planned_stress_hours"]
        return "Take back extension" in words_of(service, ""), hours

    service.start()
    service.reach_stress("small")
    assert offered_and_planned() == (False, 5000)
    command("extend", "--by", "100 h")
    command("extend", "small", "--by", "20 h")
    assert offered_and_planned() == (True, 5120)
    assert "taken back" in command("extend", "--undo")
    assert offered_and_planned() == (True, 5100)
    service.post("/api/campaigns/small/undo-extension", note="a mistake")
    assert offered_and_planned() == (False, 5000)
    with pytest.raises(BadInput, match="no extension to take back"):
        command("extend", "--undo")
    for arguments in ((), ("--undo", "--by", "1 h")):
        with pytest.raises(BadInput, match="either --by"):
            command("extend", *arguments)
