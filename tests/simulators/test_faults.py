import pytest

from simulators import FAULT_KINDS, Fault
from tests.simulators.rig import INSULATION, LCR, RAIL, eight, nanolam, rigged, strike, wired_spec


def test_every_kind_can_strike_and_be_repaired(rig):
    faults = [Fault(kind, 1, None, rig.lab.fault_targets(kind)[0]) for kind in FAULT_KINDS]
    rig.lab.schedule(faults)
    assert rig.lab.fired_faults == []
    rig.wait(2)
    assert rig.lab.fired_faults == faults
    # The reboot is over by itself, and nobody knows of the fuse.
    assert rig.hands.repair() == len(faults) - 2
    assert "E4980A" in rig.client("lcr").ask("*IDN?")


@pytest.mark.parametrize(
    "fault",
    [
        Fault("flood", 1),
        Fault("door_open", 1, 1, "lcr"),
        Fault("part_short", 1, 1, "rack:9"),
        Fault("silence", -1, 1, "lcr"),
        Fault("silence", 1, float("nan"), "lcr"),
    ],
)
def test_a_wrong_fault_is_refused(rig, fault):
    with pytest.raises(ValueError, match=fault.kind):
        rig.lab.schedule([fault])


def test_silence_passes_and_drops_commands(rig):
    lcr = rig.client("lcr")
    strike(rig, "silence", "lcr", 0.1)
    assert lcr.ask("FREQ 120;FREQ?") is None
    rig.wait(0.1)
    assert lcr.ask("FREQ?") == "+1.00000E+03"


def test_a_late_reply_answers_the_next_question(rig):
    lcr = rig.client("lcr")
    strike(rig, "late_reply", "lcr", 0.001)
    assert lcr.ask("FREQ?", 5) is None
    assert lcr.raw(b"FUNC:IMP?\n", 60).startswith(b"+1.00000E+03\n")


@pytest.mark.parametrize(
    ("kind", "reply"),
    [
        ("cut_off_reply", b"+1.00000"),
        ("garbled_reply", b"+\xfe.00000E+03\n"),
        ("closed_connection", b""),
        ("wrong_instrument", None),
    ],
)
def test_what_a_broken_link_delivers(rig, kind, reply):
    strike(rig, kind, "lcr")
    assert rig.client("lcr").raw(b"FREQ?\n") == reply


def test_another_instrument_takes_the_address(rig):
    lcr = rig.client("lcr")
    lcr.do("FREQ 120")
    strike(rig, "wrong_instrument", "lcr")
    assert lcr.raw(b"") == b""
    assert "E4980A" not in rig.client("lcr").ask("*IDN?")


@pytest.mark.parametrize(("recall", "state"), [("ON", "1"), ("OFF", "0")])
def test_a_reboot_loses_settings(rig, recall, state):
    rig.client("lcr").do("FREQ 120")
    rig.client("scanner").do(f"MEM:STAT:REC:AUTO {recall};:ROUT:CLOS (@201)")
    strike(rig, "reboot", "lcr")
    strike(rig, "reboot", "scanner")
    rig.wait(0.01)
    assert rig.client("lcr").ask("FREQ?") == "+1.00000E+03"
    assert rig.client("scanner").ask("ROUT:CLOS? (@201)") == state


def test_mains_failure(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.lab.schedule([Fault("mains_failure", rig.lab.hours + 1, 0.5)])
    rig.wait(1.2)
    assert rig.client("scanner").ask("*IDN?") is None
    rig.wait(0.4)
    assert rig.client("scanner").ask("ROUT:CLOS? (@201,301)") == "1,0"
    assert rig.client("supply").ask("OUTP?") == "0"
    assert rig.hands.read_chamber("chamber")[0] < 50
    assert rig.lab.true_stress_hours()["test"]["U1"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "status"), [("door_open", "7"), ("water_empty", "11"), ("heater_runaway", "11")]
)
def test_a_chamber_reports_its_trouble_and_leaves_the_band(rig, kind, status):
    rig.climate(85, 85)
    rig.bias_on()
    strike(rig, kind, "chamber")
    readings = []
    for _ in range(60):
        rig.wait(1 / 60)
        readings.append(rig.hands.read_chamber("chamber")[0])
    assert rig.client("chamber", b"\r", b"\r\n").ask("10012¶1") == f"1¶{status}"
    assert max(readings) < 100.3
    assert rig.lab.true_stress_hours()["test"]["U1"] < 0.05


def test_a_frozen_sensor_hides_the_truth(rig):
    strike(rig, "frozen_sensor", "chamber")
    frozen = rig.hands.read_chamber("chamber")
    rig.climate(60)
    assert rig.hands.read_chamber("chamber") == frozen
    assert rig.hands.read_thermocouple("scanner", 120) == pytest.approx(60, abs=0.2)


def test_a_trip_holds_while_its_cause_lasts_and_clearing_re_energises(rig):
    supply = rig.client("supply")
    supply.do("VOLT 100;:OUTP ON")
    strike(rig, "supply_trip", "supply", 1)
    assert supply.ask("OUTP:PROT:CLE;:STAT:QUES:COND?;:OUTP?") == "+1;1"
    rig.wait(1)
    assert supply.numbers("MEAS:VOLT:AC?")[0] < 0.1
    assert supply.numbers("OUTP:PROT:CLE;:MEAS:VOLT:AC?")[0] == pytest.approx(100, abs=0.1)


def test_a_welded_bias_relay_shows_only_on_the_rail_divider(rig):
    strike(rig, "welded_relay", "scanner:201")
    rig.bias_on()
    rig.bias_off()
    assert rig.client("scanner").ask("ROUT:CLOS? (@201)") == "0"
    rig.relays(close=[301, INSULATION])
    rig.hands.apply_insulation("insulation", 100)
    rig.lab.clock.sleep(5)
    assert rig.hands.read_volts("scanner", RAIL) == pytest.approx(1, rel=1e-3)
    assert rig.hands.read_insulation("insulation") == pytest.approx(1e-5, rel=0.02)


def test_a_short_blows_its_fuse_and_the_rest_go_on(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.lab.schedule([Fault("part_short", rig.lab.hours + 1, None, "rack:2")])
    rig.wait(3)
    hours = rig.lab.true_stress_hours()["test"]
    assert (hours["U1"], hours["U2"]) == (pytest.approx(3), pytest.approx(1))
    assert rig.hands.read_volts("scanner", 102, ac=True) < 1e-4


def test_a_short_below_the_fuse_current_pulls_the_rail_down(rig):
    rig.bias_on(limit_a=0.4)
    strike(rig, "part_short", "rack:2")
    assert rig.hands.read_supply("supply") == (pytest.approx(4.2, abs=0.1), 0.4)
    assert rig.hands.read_volts("scanner", 102, ac=True) == pytest.approx(4, abs=0.1)


def test_an_open_part_draws_nothing(rig):
    rig.bias_on()
    strike(rig, "part_open", "rack:2")
    assert rig.hands.read_volts("scanner", 102, ac=True) < 1e-4
    assert rig.hands.read_volts("scanner", 103, ac=True) > 0.3


def test_runaway_and_unstable_leakage():
    with rigged(wired_spec(sense_ohm=1e4), eight(nanolam)) as rig:
        rig.climate(125)
        rig.bias_on(100, None)
        rig.wait(50)
        strike(rig, "part_runaway", "rack:1")
        strike(rig, "unstable_leakage", "rack:2")
        first, second = [], []
        for _ in range(30):
            rig.wait(0.1)
            first.append(rig.hands.read_volts("scanner", 101))
            second.append(rig.hands.read_volts("scanner", 102))
        assert first[-1] > 100 * first[0]
        assert max(second) > 5 * min(second)
        assert not rig.lab.truth("test", "U1")["short"]
        rig.wait(1.1)
        assert rig.lab.truth("test", "U1")["short"]


def test_a_bad_contact_lasts_until_the_relay_has_cycled(rig):
    strike(rig, "bad_contact", "rack:1")
    rig.relays(close=[301, LCR])
    bad_ohm = rig.hands.read_lcr("lcr", 1e3).real
    rig.relays(open=[301], close=[301])
    assert bad_ohm - rig.hands.read_lcr("lcr", 1e3).real == pytest.approx(25, abs=0.1)
