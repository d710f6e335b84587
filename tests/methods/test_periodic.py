from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sequences.campaign.cron import check_cron
from sequences.plan.calendar import Schedule
from tests.methods.running import example, run, session, written

BERLIN = ZoneInfo("Europe/Berlin")
SPRING, AUTUMN = datetime(2027, 3, 27, 12, tzinfo=BERLIN), datetime(2027, 10, 30, 12, tzinfo=BERLIN)
CRON = 'cron = "0 6,18 * * *"'
HOURLY = {CRON: 'every = "1 h"', '"30 d"': '"6 h"', "P1..P8": "P1..P2"}


def slots(cron, start, count):
    schedule, found = Schedule(None, cron, "Europe/Berlin"), [start.timestamp()]
    for _ in range(count):
        found.append(schedule.after(found[-1]))
    return found[1:]


def local(times):
    return [datetime.fromtimestamp(time, BERLIN).strftime("%d %H:%M") for time in times]


@pytest.mark.parametrize(
    ("cron", "start", "expected"),
    [
        ("0 6 * * *", SPRING, ["28 06:00", "29 06:00"]),
        ("30 2 * * *", SPRING, ["28 03:30", "29 02:30"]),
        ("0,30 2 * * *", SPRING, ["28 03:00", "28 03:30", "29 02:00"]),
        ("30 2 * * *", AUTUMN, ["31 02:30", "01 02:30"]),
        ("0,30 2 * * *", AUTUMN, ["31 02:00", "31 02:30", "01 02:00"]),
        ("0 9 * * 0", SPRING, ["28 09:00", "04 09:00"]),
        ("0 9 * * mon-fri", SPRING, ["29 09:00", "30 09:00"]),
    ],
)
def test_daylight_saving_neither_skips_nor_doubles_a_slot(cron, start, expected):
    assert local(slots(cron, start, len(expected))) == expected


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_slot_of_every_hour_keeps_its_pace_through_a_clock_change(start):
    assert set(np.diff(slots("*/20 * * * *", start, 72))) == {1200}


@pytest.mark.parametrize("line", ["6 * * *", "0 25 * * *", "0 6 30 2 *", "0 6 1 * mon"])
def test_a_bad_schedule_is_refused(line):
    with pytest.raises(ValueError, match=line.replace("*", r"\*")):
        check_cron(line)


def test_a_year_of_slots_follows_the_labs_clock(tmp_path):
    changes = {CRON: 'cron = "30 2 * 3,10 sun"', '"30 d"': '"360 d"', "P1..P8": "P1"}
    ran = run(tmp_path, example(tmp_path, "periodic", changes))
    taken = [datetime.fromtimestamp(row.time_utc, BERLIN) for row in ran.rows("readouts")[1:]]
    assert len({time.date() for time in taken}) == len(taken) >= 8
    assert sorted(time.strftime("%H:%M") for time in taken) == ["02:30"] * (len(taken) - 1) + [
        "03:30"
    ]


def test_a_missed_slot_is_taken_once_late_and_says_so(tmp_path):
    campaign = example(tmp_path, "periodic", HOURLY)
    with session(tmp_path, campaign) as running:
        running.run_until(lambda: running.lab.hours > 1.5)
    with session(tmp_path, campaign) as running:
        running.station.clock.sleep((4.5 - running.lab.hours) * 3600)
        ran = running.finish()
    rows = ran.rows("slots")
    assert [(row.planned_utc - rows[0].planned_utc) / 3600 for row in rows] == pytest.approx(
        [0, 1, 4, 5, 6]
    )
    assert [row.skipped for row in rows] == [0, 0, 2, 0, 0]
    (late,) = ran.rows("events", kind="late")
    assert "min late; 2 earlier slots were missed" in late.message


def test_a_clock_that_is_set_back_does_not_delay_an_interval(tmp_path, mocker):
    with session(tmp_path, example(tmp_path, "periodic", HOURLY)) as running:
        running.run_until(lambda: running.lab.hours > 1.5)
        now = running.station.clock.now
        mocker.patch.object(running.station.clock, "now", side_effect=lambda: now() - 3 * 3600)
        ran = running.finish()
    hours = [each.hours for each in ran.served if each.units[0][1] == "P1"]
    assert np.diff(hours[1:]) == pytest.approx(1, abs=0.01)
    assert [each["readout"] for each in ran.history("forecast")] == list(range(len(hours)))


def test_it_runs_until_it_is_finished(tmp_path):
    changes = {CRON: 'every = "1 h"', 'duration = "30 d"': "", "P1..P8": "P1"}
    with session(tmp_path, example(tmp_path, "periodic", changes)) as running:
        running.run_until(lambda: running.lab.hours > 3.5)
        running.order("finish")
        ran = running.finish()
    assert len(ran.rows("slots")) == 4
    assert ran.summary["verdict"] == "pass"


def test_a_schedule_can_be_extended(tmp_path):
    with session(tmp_path, example(tmp_path, "periodic", HOURLY)) as running:
        running.run_until(lambda: running.lab.hours > 2.5)
        running.order("extend", hours=3.0)
        assert len(running.finish().rows("slots")) == 10


def test_an_lcr_meter_is_all_it_needs(tmp_path):
    text = '[instruments]\nlcr = { model = "e4980a", resource = "sim" }\n'
    bench = written(tmp_path, text + '[racks.shelf]\npositions = 8\nlcr = "lcr"\n', "bench")
    ran = run(tmp_path, example(tmp_path, "periodic", HOURLY), bench=bench)
    readings = ran.rows("readings", quantity="capacitance_f")
    assert len(readings) == 2 * 8
    for row in readings:
        assert row.value == pytest.approx(ran.truth[row.unit]["capacitance_f"], rel=0.002)
