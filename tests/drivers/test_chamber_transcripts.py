"""Chambers with a text protocol against the documented bytes."""

import pytest

from drivers.chambers.weiss_ascii2 import Layout, parse_layout
from drivers.roles import BadReply, Climate, Refused
from tests.drivers.helpers import talking

SIMSERV = (
    ("99997¶1¶1", "1¶LabEvent T/210/70/5"),
    ("99997¶1¶3", "1¶58566"),
    ("11018¶1", "1¶2"),
    ("11023¶1¶2", "1¶%rH"),
)
SIMSERV_VALUES = (("11004¶1¶1", "1¶30.000000"), ("11004¶1¶2", "1¶85.200000"))
NO_PROGRAM = ("19210¶1", "1¶0")
SIMSERV_ENDS = ("\r", "\r\n")


def simserv(*exchanges):
    return talking("weiss-simserv", *SIMSERV, *exchanges, ends=SIMSERV_ENDS)


def test_simserv_finds_the_humidity_channel_by_name_and_reads_every_write_back():
    with simserv(
        NO_PROGRAM,
        *(("11001¶1¶1¶85.0", "1"), ("11002¶1¶1", "1¶85.000000")),
        *(("14007¶1", "1¶8"), ("14010¶1¶1", "1¶Cond.protect"), ("14010¶1¶2", "1¶Humidity")),
        *(("11001¶1¶2¶85.0", "1"), ("11002¶1¶2", "1¶85.000000")),
        *(("14001¶1¶3¶1", "1"), ("14003¶1¶3", "1¶1")),
        *(("14001¶1¶1¶1", "1"), ("14003¶1¶1", "1¶0"), ("14003¶1¶1", "1¶1")),
    ) as chamber:
        chamber.set_climate(85, 85)


def test_simserv_gives_the_text_of_an_alarm():
    with simserv(
        *SIMSERV_VALUES,
        ("10012¶1", "1¶11"),
        *(("17002¶1", "1¶2"), ("17009¶1¶1", "1¶0"), ("17009¶1¶2", "1¶1"), ("17005¶1¶2", "1¶1")),
        ("17007¶1¶2", "1¶(002)Act. value defect  EK1/X22        "),
    ) as chamber:
        assert chamber.read_climate() == Climate(
            30, 85.2, True, ("(002)Act. value defect EK1/X22",)
        )


@pytest.mark.parametrize(
    "write",
    [
        [("11001¶1¶1¶85.0", "-6")],
        [("11001¶1¶1¶85.0", "read failed")],
        [("11001¶1¶1¶85.0", "1"), ("11002¶1¶1", "1¶30.000000")],
    ],
)
def test_simserv_does_not_start_on_a_setpoint_that_did_not_take(write):
    with simserv(NO_PROGRAM, *write) as chamber, pytest.raises(Refused, match="remote control"):
        chamber.set_climate(85, 85)


def test_simserv_stops_a_program_too():
    stop = (("19015¶1", "1"), ("14001¶1¶1¶0", "1"), ("14003¶1¶1", "1¶0"))
    with simserv(("19210¶1", "1¶1"), *stop) as chamber:
        chamber.stop()


def test_a_second_temperature_is_not_taken_for_humidity():
    session = (*SIMSERV[:3], ("11023¶1¶2", "1¶°C"))
    with (
        talking("weiss-simserv", *session, ends=SIMSERV_ENDS) as chamber,
        pytest.raises(Refused, match="no humidity"),
    ):
        chamber.set_climate(85, 85)


def description(fields, bits, second, bit_2, between=" "):
    names = between.join(f"DO{n:02d}" for n in range(bits))
    example = f"$01E {fields} {names} <CR>"
    return "\r\n".join(
        [
            "ASCII-2 PROTOCOL CONFIGURATION",
            *(example[at : at + 80] for at in range(0, len(example), 80)),
            "CV01  value min:  -77.0   value max:  182.0   Temperature",
            f"CV02  value min:    0.0   value max:  100.0   {second}",
            "DO01  Start",
            f"DO02  {bit_2}",
        ]
    )


VC3 = description("CV01 CV02 SV01 MV01 MV02 MV03 MV04", 32, "Humidity", "Humidity")
DYNAMIC = description("CV01 CV02 SV01 SV02 SV03", 26, "Humidity", "Custom Out1", between="")
CABINET = description("CV01 CV02 CV03 SV01 SV02 MV01 MV02 MV03 MV04", 32, "T.external", "Humidity")
VC3_STATE = (
    "0050.0 0024.6 0080.0 0066.7 0090.0 0090.0 0000.0 0023.8 0000.0 0022.2 0000.0 0025.5 "
    "0000.0 0024.4 01100000000000000000000000000000"
)
ASCII2 = (("$01?", VC3), ("$01I", VC3_STATE))
ASCII2_WRITE = (
    "$01E 0085.0 0085.0 0090.0 0000.0 0000.0 0000.0 0000.0 01100000000000000000000000000000"
)
CR = ("\r", "\r")


def test_the_ascii2_layouts_are_understood():
    assert parse_layout(VC3) == Layout(2, 1, 4, 32, True, 2)
    assert parse_layout(DYNAMIC) == Layout(2, 3, 0, 26, True, None)
    assert parse_layout(CABINET) == Layout(3, 2, 4, 32, False, None)
    assert Layout(1, 2, 0, 32, False, None).setpoints([26.0, 25.7, 50.0, 1.0]) == [26.0, 50.0, 1.0]


def test_ascii2_reads_the_actual_values_and_not_the_setpoints():
    with talking("weiss-ascii2", *ASCII2, "$01F", ASCII2[1], ends=CR) as chamber:
        assert chamber.read_climate() == Climate(24.6, 66.7)


def test_ascii2_reports_an_error_if_the_chamber_can():
    session = (*ASCII2, ("$01F", "0"), ASCII2[1], ("$01F", "16 Water low"))
    with talking("weiss-ascii2", *session, ends=CR) as chamber:
        assert chamber.read_climate().alarms == ("error 16 Water low",)


@pytest.mark.parametrize("write", [ASCII2_WRITE, (ASCII2_WRITE, "0")])
def test_ascii2_keeps_the_fan_whether_or_not_a_write_is_answered(write):
    after = ("$01I", VC3_STATE.replace("0050.0", "0085.0").replace("0080.0", "0085.0"))
    with talking("weiss-ascii2", *ASCII2, "$01F", ASCII2[1], write, after, ends=CR) as chamber:
        chamber.set_climate(85, 85)


def test_ascii2_notices_an_ignored_write():
    session = (*ASCII2, "$01F", ASCII2[1], ASCII2_WRITE, ASCII2[1])
    with talking("weiss-ascii2", *session, ends=CR) as chamber, pytest.raises(Refused):
        chamber.set_climate(85, 85)


def test_without_a_humidity_bit_the_custom_output_is_left_alone():
    rest = "0100.0 0000.0 0002.0 0021.0 0022.0 0023.0 0024.0"
    before = ("$01I", f"0050.0 0024.6 0080.0 0066.7 {rest} {'001':0<32}")
    after = ("$01I", f"-040.0 0024.6 0000.0 0066.7 {rest} {'011':0<32}")
    write = f"$01E -040.0 0000.0 0100.0 0000.0 0002.0 {'011':0<26}"
    session = (("$01?", DYNAMIC), before, "$01F", before, write, after)
    with talking("weiss-ascii2", *session, ends=CR) as chamber:
        chamber.set_climate(-40, None)


ASCII1 = ("\x021?8E\x03", "\x021T084.9F85P0T000.0#--T085.0F85R10000000000000002F\x03")
ASCII1_WRITE = "\x021T085.0F85R100000000000000078\x03"


def ascii1(*exchanges):
    return talking("weiss-ascii1", *exchanges, ends=("", ""))


@pytest.mark.parametrize("reply", [ASCII1[1], ASCII1[1].replace("84.9", "84&9")])
def test_ascii1_reads(reply):
    with ascii1(ASCII1, (ASCII1[0], reply)) as chamber:
        assert chamber.read_climate() == Climate(84.9, 85)


def test_ascii1_names_an_error():
    # "12" adds 9 to the byte sum of "--".
    reply = ASCII1[1].replace("--", "12").replace("2F", "26")
    with ascii1(ASCII1, (ASCII1[0], reply)) as chamber:
        assert chamber.read_climate().alarms == ("error 12: water low",)


@pytest.mark.parametrize("accepted", ["\x021\x06", "\x021\x06\x03", "\x021\x06C7\x03"])
def test_ascii1_writes_and_keeps_five_seconds_between_commands(accepted):
    with ascii1(ASCII1, ASCII1, (ASCII1_WRITE, accepted), ASCII1) as chamber:
        chamber.set_climate(85, 85)
        assert chamber.clock.monotonic() == 15


def test_ascii1_rejects_a_wrong_checksum():
    wrong = (ASCII1[0], ASCII1[1].replace("84.9", "34.9"))
    with ascii1(wrong, wrong) as chamber, pytest.raises(BadReply):
        chamber.identify()


ESPEC = (("TYPE?", "T,T,P-310,160.0"), ("ROM?", "P3ARCCN 30.00STD"), ("HUMI?", "84,85,100,0"))
CONSTANT, STANDBY = ("MON?", "85.0,85,CONSTANT,0"), ("MON?", "23.0,40,STANDBY,0")
CRLF = ("\r\n", "\r\n")


def accepted(command):
    return command, f"OK:{command}"


@pytest.mark.parametrize(
    ("exchanges", "expected"),
    [
        ([CONSTANT], Climate(85, 85)),
        ([("MON?", "OK:MON?", CONSTANT[1])], Climate(85, 85)),
        ([("MON?", "-40.0,,CONSTANT,0")], Climate(-40, None)),
        ([("MON?", "23.0,STANDBY,0")], Climate(23, None, False)),
        (
            [("MON?", "85.0,85,CONSTANT,2"), ("ALARM?", "2,1,7")],
            Climate(85, 85, True, ("alarm 1", "alarm 7")),
        ),
    ],
)
def test_espec_reads(exchanges, expected):
    with talking("espec", *ESPEC, *exchanges, ends=CRLF) as chamber:
        assert chamber.read_climate() == expected


def test_espec_widens_a_limit_first_and_keeps_its_pauses():
    with talking(
        "espec",
        *(*ESPEC, STANDBY, ("TEMP?", "23.0,23.0,60.0,0.0"), accepted("TEMP, H95.0")),
        *(accepted("TEMP, S85.0"), ("TEMP?", "84.9,85.0,95.0,0.0")),
        *(("HUMI?", "40,OFF,100,0"), accepted("HUMI, S85"), ESPEC[2]),
        *(accepted("MODE, CONSTANT"), CONSTANT),
        ends=CRLF,
    ) as chamber:
        chamber.set_climate(85, 85)
        assert chamber.clock.monotonic() == pytest.approx(8 * 0.3 + 4 * 0.5)


def test_espec_on_rs485_explains_a_locked_panel():
    session = (*ESPEC, CONSTANT, ("MODE, STANDBY", "NA:PROTECT ON"))
    addressed = [(f"1,{command}", reply) for command, reply in session]
    with (
        talking("espec", *addressed, ends=CRLF, options={"address": 1}) as chamber,
        pytest.raises(Refused, match="protection on its panel"),
    ):
        chamber.stop()
