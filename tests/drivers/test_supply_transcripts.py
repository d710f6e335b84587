"""Supplies against the documented bytes."""

import pytest

from drivers.roles import Bias, NoReply, Output, Refused
from tests.drivers.helpers import NO_ERROR, checked, talking

AC6801B = ("*IDN?", "Keysight,AC6801B,JPWK000001,A.01.00")
AC_STATE = ":OUTP?;:STAT:QUES:COND?;:VOLT:RANG?"
AC_READ = ":MEAS:VOLT:AC?;:FETC:CURR:AC?;:OUTP?;:STAT:QUES:COND?;:OUTP:PROT:WDOG?"
AC_ARM = checked(
    ":OUTP:PROT:WDOG:DEL 180;:OUTP:PROT:WDOG ON;:OUTP:PROT:WDOG?;:OUTP:PROT:WDOG:DEL?",
    "1;+1.80000E+02",
)
AC_PROGRAM = (
    (AC_STATE, "0;0;+1.55000E+02"),
    checked(":OUTP OFF;:VOLT:LIM:STAT OFF;:VOLT 0;:OUTP:COUP AC;:CURR 2;:VOLT:RANG 310"),
    AC_ARM,
    checked(
        ":CURR 2;:CURR:PROT:STAT ON;:FREQ 50;:VOLT 240,0,252;:VOLT:LIM:STAT ON;"
        ":VOLT?;:FREQ?;:CURR?",
        "+2.40000E+02;+5.00000E+01;+2.00000E+00",
    ),
)
AC_ON = (*AC_PROGRAM, checked(":OUTP ON"), (AC_STATE, "1;0;+3.10000E+02"))
AC_OFF = (
    checked(":OUTP OFF;:VOLT:LIM:STAT OFF;:VOLT 0;:OUTP?;:VOLT?", "0;+0.00000E+00"),
    ":OUTP:PROT:WDOG OFF",
    (":SYST:ERR?", '0,"No error"'),
)
AC_LIVE = (AC_READ, "+2.39900E+02;+1.69000E+00;1;0;1")
MAINS = Bias(240, 2, 50)


def test_the_ac6800_arms_its_watchdog_before_it_energises():
    with talking("ac6800", AC6801B, *AC_ON, AC_LIVE, *AC_OFF) as supply:
        supply.switch_on(MAINS)
        assert supply.read_output() == Output(True, 239.9, 1.69)
        supply.switch_off()


def test_an_expired_watchdog_is_off_although_the_output_reads_on():
    with talking("ac6800", AC6801B, (AC_READ, "+0.00000E+00;+0.00000E+00;1;32;1")) as supply:
        assert supply.read_output() == Output(False, 0, 0, ("watchdog",))


def test_a_watchdog_lost_in_a_power_cut_is_armed_again():
    unarmed = (AC_READ, AC_LIVE[1][:-1] + "0")
    with talking("ac6800", AC6801B, *AC_ON, unarmed, AC_ARM) as supply:
        supply.switch_on(MAINS)
        assert supply.read_output().on


def test_the_output_is_off_before_a_trip_is_cleared():
    cleared = (checked(":OUTP:PROT:CLE"), (AC_STATE, "0;0;+3.10000E+02"))
    with talking("ac6800", AC6801B, *AC_OFF, *cleared) as supply:
        supply.clear_trips()


def test_a_supply_without_a_working_watchdog_is_not_energised():
    unknown = (AC_ARM[0], '-113,"Undefined header"')
    with (
        talking("ac6800", AC6801B, *AC_PROGRAM[:2], unknown, *AC_OFF) as supply,
        pytest.raises(Refused, match="WDOG"),
    ):
        supply.switch_on(MAINS)


def test_switching_on_is_not_repeated_when_its_reply_is_lost():
    with (
        talking("ac6800", AC6801B, *AC_PROGRAM, checked(":OUTP ON")[0]) as supply,
        pytest.raises(NoReply),
    ):
        supply.switch_on(MAINS)


@pytest.mark.parametrize("bias", [Bias(240, 2), Bias(400, 2, 50), Bias(float("nan"), 2, 50)])
def test_a_bias_that_it_cannot_give_is_refused_unsent(bias):
    with talking("ac6800") as supply, pytest.raises(Refused):
        supply.switch_on(bias)


N5700 = ("*IDN?", "Agilent Technologies,N5771A,US13L1509M,A.05.05,REV:E")
N5700_READ = (
    ":MEAS:VOLT?;:MEAS:CURR?;:OUTP:STAT?;:STAT:QUES:COND?;:STAT:OPER:COND?",
    "+1.20000E+02;+1.00000E-01;1;+0;+1024",
)


def dc_on(send, no_low_limit, no_current_trip, *arming):
    def program(header, value):
        return (*send(f"{header} {value}"), (f"{header}?", f"{value:.2f}"))

    return (
        (":STAT:QUES:COND?", "0"),
        *send(no_low_limit),
        (":OUTP:STAT?", "0"),
        *send(":VOLT 0"),
        *send(no_current_trip),
        *program(":VOLT:PROT:LEV", 220),
        *program(":CURR", 0.1),
        *program(":VOLT", 200),
        *arming,
        *send(":OUTP:STAT ON"),
        (":STAT:QUES:COND?", "0"),
        (":OUTP:STAT?", "1"),
    )


def dc_off(no_low_limit):
    return (":OUTP:STAT OFF", no_low_limit, ":VOLT 0", (":OUTP:STAT?", "0"), (":VOLT?", "000.00"))


def test_the_n5700_raises_its_protection_first_and_drops_its_low_limit():
    on = dc_on(lambda line: [checked(line)], ":VOLT:LIM:LOW 0", ":CURR:PROT:STAT OFF")
    with talking("n5700", N5700, *on, N5700_READ, *dc_off(":VOLT:LIM:LOW 0")) as supply:
        supply.switch_on(Bias(200, 0.1))
        assert supply.read_output() == Output(True, 120, 0.1, limiting=True)
        supply.switch_off()


GENESYS = ("*IDN?", "TDK-LAMBDA,GH100-50-GPIB,12345-123456,G:01.000")
GENESYS_ENDS = ("\n", "\r\n")
GENESYS_OFF = dc_off(":VOLT:PROT:LOW:LEV 0")
GENESYS_EXPIRED = (
    (":MEAS:VOLT?", "01.0003"),
    (":MEAS:CURR?", "00.0000"),
    (":OUTP:MODE?", "OFF"),
    (":STAT:QUES:COND?", "32768"),
)


def logged(line, error='0,"No error"'):
    return ":SYST:ERR:ENAB", "*CLS", line, (":SYST:ERR?", error)


def test_the_genesys_enables_its_error_log_and_arms_its_watchdog():
    arming = (
        *logged(":SYST:COMM:WATCH:TIM 180"),
        (":SYST:COMM:WATCH:TIM?", "180"),
        *logged(":SYST:COMM:WATCH:STAT ON"),
        (":SYST:COMM:WATCH:STAT?", "1"),
    )
    on = dc_on(logged, ":VOLT:PROT:LOW:LEV 0", ":OUTP:PROT:FOLD OFF", *arming)
    with talking("genesys", GENESYS, *on, ends=GENESYS_ENDS) as supply:
        supply.switch_on(Bias(200, 0.1))


def test_switching_a_genesys_off_does_not_erase_an_expired_watchdog():
    session = (GENESYS, *GENESYS_OFF, GENESYS_EXPIRED[-1], *GENESYS_EXPIRED)
    with talking("genesys", *session, ends=GENESYS_ENDS) as supply:
        supply.switch_off()
        assert supply.read_output() == Output(False, 1.0003, 0, ("watchdog",))


def test_a_genesys_error_with_its_address_is_a_refusal():
    clear = (":STAT:QUES:COND?", "0")
    refusal = logged(":VOLT:PROT:LOW:LEV 0", '+301,"PV Above OVP;address 1"')
    off = (*GENESYS_OFF, clear, ":SYST:COMM:WATCH:STAT OFF", (":SYST:ERR?", NO_ERROR))
    with (
        talking("genesys", GENESYS, clear, *refusal, *off, ends=GENESYS_ENDS) as supply,
        pytest.raises(Refused, match="PV Above OVP"),
    ):
        supply.switch_on(Bias(200, 0.1))


def test_a_genesys_on_a_serial_line_is_selected_first():
    with talking("genesys", "INST:NSEL 6", GENESYS, resource="COM5") as supply:
        assert supply.identify() == GENESYS[1]


BERTAN = ("M", "+225.05 RE0.8")
SHUT_DOWN = ("T0", "S V0.0006K I0.0007M")
BERTAN_PROGRAM = ("P0.0000KG", "L0.2515KG", "L1.0500MG", "OE1", "OC1", "P0.2300KG", "R")
BERTAN_OFF = ("P0.0000KG", "Z", SHUT_DOWN)


def bertan(*exchanges):
    return talking("bertan225", *exchanges, ends=("", "\r\n"), resource="GPIB0::7::INSTR")


def test_the_bertan_is_programmed_in_kilovolts_and_left_at_zero():
    session = (BERTAN, SHUT_DOWN, *BERTAN_PROGRAM, ("T0", "N V0.2299K I0.0009M"), *BERTAN_OFF)
    with bertan(*session) as supply:
        supply.switch_on(Bias(230, 0.00105))
        supply.switch_off()


def test_a_bertan_that_gives_no_voltage_is_shut_down_again():
    dead = [("T0", "N V0.0006K I0.0007M")] * 4
    with (
        bertan(BERTAN, SHUT_DOWN, *BERTAN_PROGRAM, *dead, *BERTAN_OFF) as supply,
        pytest.raises(Refused, match="front HV switch"),
    ):
        supply.switch_on(Bias(230, 0.00105))


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("N V0.0349K I0.0009M", Output(True, 34.9, 0.9e-6)),
        ("T V0.0006K I0.0007M", Output(False, 0.6, 0.7e-6, ("overload",))),
        ("N V25.000K I120.50U", Output(True, 25e3, 120.5e-6)),
    ],
)
def test_the_bertan_is_read_although_its_first_m_hangs(reply, expected):
    with bertan("M", BERTAN, ("T0", reply)) as supply:
        assert supply.read_output() == expected
