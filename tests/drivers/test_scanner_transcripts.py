"""Scanner mainframes against the documented bytes."""

import pytest

from drivers.roles import Refused, Sample, WrongInstrument
from tests.drivers.helpers import NO_ERROR, checked, talking

CARDS = ("34901A", "34903A")
GREETING = (
    ("*IDN?", "Agilent Technologies,34972A,MY49018071,1.16-1.12-02-02"),
    (":SYST:CTYP? 100", "HEWLETT-PACKARD,34901A,0,2.3"),
    (":SYST:CTYP? 200", "HEWLETT-PACKARD,34903A,0,2.3"),
)
VOLTS = checked(":CONF:VOLT:DC AUTO,(@103,108);:READ?", "+4.27150000E-03,+1.32130000E-03")


def keysight(*exchanges):
    return talking("34970a", *GREETING, *exchanges, cards=CARDS)


def test_readings_come_back_in_the_order_asked():
    with keysight(VOLTS) as scanner:
        values = [sample.value for sample in scanner.read_volts([108, 103, 108])]
    assert values == [1.3213e-3, 4.2715e-3, 1.3213e-3]


def test_an_overload_is_no_number():
    with keysight(checked(":CONF:VOLT:AC AUTO,(@101);:READ?", "-9.90000000E+37")) as scanner:
        assert scanner.read_volts([101], ac=True) == [Sample(None, "overload")]


@pytest.mark.parametrize(
    ("reply", "expected"),
    [("+2.47150000E+01", Sample(24.715)), ("+9.90000000E+37", Sample(None, "open-thermocouple"))],
)
def test_a_thermocouple_has_its_junction_and_open_check_set(reply, expected):
    commands = (
        ":CONF:TEMP TC,K,(@101);:UNIT:TEMP C,(@101);:SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@101);"
        ":SENS:TEMP:TRAN:TC:CHEC ON,(@101);:READ?"
    )
    with keysight(checked(commands, reply)) as scanner:
        assert scanner.read_temperature(101) == expected


def test_relays_are_seen_open_before_others_close():
    with keysight(
        checked(":ROUT:OPEN (@202:204);*OPC?;:ROUT:CLOS? (@202:204)", "1;0,0,0"),
        checked(":ROUT:CLOS (@201);*OPC?;:ROUT:CLOS? (@201)", "1;1"),
        checked(":ROUT:CLOS? (@201,203)", "1,0"),
    ) as scanner:
        scanner.set_relays(open=[204, 202, 203], close=[201])
        assert scanner.closed_relays([201, 203]) == {201}


def test_nothing_closes_after_a_relay_stayed_closed():
    stuck = checked(":ROUT:OPEN (@202);*OPC?;:ROUT:CLOS? (@202)", "1;1")
    with keysight(stuck) as scanner, pytest.raises(Refused, match="202"):
        scanner.set_relays(open=[202], close=[201])


def test_a_scan_may_not_disturb_a_multiplexer_that_switches():
    close = checked(":ROUT:SCAN (@);:ROUT:CLOS (@101);*OPC?;:ROUT:CLOS? (@101)", "1;1")
    with keysight(close) as scanner:
        scanner.set_relays(close=[101])
        with pytest.raises(Refused, match="slot 1"):
            scanner.read_volts([105])


def test_a_channel_that_no_card_has_is_refused_unsent():
    with talking("34970a", cards=CARDS) as scanner:
        with pytest.raises(Refused, match="201"):
            scanner.read_volts([201])
        with pytest.raises(Refused, match="301"):
            scanner.set_relays(close=[301])


def test_an_empty_slot_is_found_on_connecting():
    attempt = (GREETING[0], (":SYST:CTYP? 100", "Keysight Technologies,0,0,0"))
    with (
        talking("34970a", *attempt, *attempt, cards=CARDS) as scanner,
        pytest.raises(WrongInstrument, match="slot 1 holds no card"),
    ):
        scanner.identify()


def test_a_34970a_that_restarted_is_put_in_remote_again():
    hello = (("*IDN?", "HEWLETT-PACKARD,34970A,0,13-2-2"), ":SYST:REM", (":SYST:ERR?", NO_ERROR))
    local = (VOLTS[0], '+550,"Not able to execute command in local mode"')
    session = (*hello, local, *hello, VOLTS)
    with talking("34970a", *session, ends=("\n", "\r\n"), resource="COM3") as scanner:
        assert scanner.read_volts([103, 108])[0] == Sample(4.2715e-3)


KEITHLEY = (
    ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  "),
    ("*OPT?", "7700,NONE"),
)
DC_VOLTS = checked(
    ":INIT:CONT OFF;:TRIG:COUN 1;:SAMP:COUN 1;:ROUT:SCAN:LSEL NONE;:FORM:ELEM READ,UNIT,CHAN;"
    ":SENS:FUNC 'VOLT:DC';:SENS:VOLT:DC:RANG:AUTO ON;:SENS:VOLT:DC:NPLC 1",
    error='0,"No error"',
)


def on_102(reply):
    return (*KEITHLEY, DC_VOLTS, checked(":ROUT:CLOS (@102);:READ?", reply, '0,"No error"'))


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("+9.51276588E+00VDC,102INTCHAN", Sample(9.51276588)),
        ("+9.9E37,102INTCHAN", Sample(None, "overload")),
    ],
)
def test_the_2700_reads_volts(reply, expected):
    with talking("keithley2700", *on_102(reply), cards=("7700",)) as scanner:
        assert scanner.read_volts([102]) == [expected]


@pytest.mark.parametrize("wrong", ["+1.00000000E+00OHM,102INTCHAN", "+1.00000000E+00VDC,000"])
def test_the_2700_checks_unit_and_channel(wrong):
    session = (*on_102(wrong), *on_102("+9.51276588E+00VDC,102INTCHAN"))
    with talking("keithley2700", *session, cards=("7700",)) as scanner:
        assert scanner.read_volts([102]) == [Sample(9.51276588)]


def test_the_2700_switches_freely():
    close = checked(":ROUT:MULT:CLOS (@101,120);*OPC?;:ROUT:MULT:CLOS?", "1;(@101,105,120)")
    ask = checked(":ROUT:MULT:CLOS?", "(@101,105,120)")
    with talking("keithley2700", *KEITHLEY, close, ask, cards=("7700",)) as scanner:
        scanner.set_relays(close=[101, 120])
        assert scanner.closed_relays([101, 102]) == {101}
