"""Each model against the bytes that its documents give, traps included."""

import random
import re
from dataclasses import replace

import pytest

from simulators import Fault, InstrumentSpec, LabSpec, every_model
from tests.simulators.rig import INSULATION, rigged, wired_spec

CRLF = (b"\r\n", b"\r\n")


def test_every_identity_with_a_serial_number_says_simulated(bare):
    for name in ("e4980a", "hp4284a", "34970a", "keithley2700", "keithley6517b", "tos9201"):
        assert bare.client(name).ask("*IDN?").split(",")[2].startswith("SIMULATED")
    for name in ("ac6800", "genesys", "n5700"):
        assert bare.client(name).ask("*idn?").split(",")[2].startswith("SIMULATED")
    assert bare.client("weiss-simserv", b"\r").ask("99997¶1¶3").startswith("1¶SIMULATED")


@pytest.mark.parametrize("name", [each.name for each in every_model().instruments])
def test_noise_on_the_line_harms_no_model(name):
    words = "*RST *TRG VOLT FREQ ROUT:CLOS CONF:VOLT READ? START D:TES FUN TEMP, S $01E 11001 P FR"
    pieces = [*words.split(), *" ;:,?()@¶\r\n\x02\x03\x00", "1", "-1e999", "nan", "101", "EN", "K"]
    chance = random.Random(name)
    spec = LabSpec(tuple(each for each in every_model().instruments if each.name == name))
    with rigged(spec) as rig:
        client = rig.client(name)
        for _ in range(150):
            noise = "".join(chance.choices(pieces, k=chance.randint(1, 6))).encode("latin-1")
            client.sock.sendall(noise + b"\r\n\x03" + chance.randbytes(8) + b"\r\n")
            rig.lab.clock.sleep(100)
        assert client.raw(b"") != b""


def test_scpi_forms_chains_and_errors(bare):
    lcr = bare.client("e4980a")
    lcr.do(":FUNCtion:IMPedance:TYPE csd;RANG 250;:frequency:cw 1.2 KHZ;:APER MED, 4")
    assert lcr.ask("FUNC:IMP?;IMP:RANG?;RANG:AUTO?;:FREQ?;APER?;") == (
        "CSD;+3.00000E+02;0;+1.20000E+03;MED,4"
    )
    wrong = {"FREQU 1": -113, "FREQ 1": -222, "FREQ": -109, "FREQ 1,2": -108, "CURR?": -221}
    assert {text: lcr.error(text) for text in wrong} == wrong
    assert lcr.ask("*ESR?;*ESR?") == "+176;+0"


def test_e4980a_readings_and_triggers(bare):
    lcr = bare.client("e4980a")
    assert re.fullmatch(r"\+4\.\d{5}E-07,\+\d\.\d{5}E-04,\+0", lcr.ask("FETC?"))
    lcr.do("*RST;:TRIG:SOUR BUS")
    assert (lcr.error("FETC?"), lcr.error("*TRG")) == (-230, -211)
    assert lcr.ask("INIT;*TRG") == lcr.ask("FETC?")
    assert lcr.ask("FUNC:IMP:RANG 1E5;:TRIG;:FETC?") == "+9.90000E+37,+9.90000E+37,+1"
    first, _, status = lcr.numbers("*RST;:FREQ 1E5;:AMPL:ALC ON;:TRIG;:FETC?")
    assert (first, status) == (pytest.approx(0.47e-6, rel=0.06), 4)


def test_the_4284a_moves_to_its_grid(bare):
    lcr = bare.client("hp4284a")
    assert [lcr.numbers(f"FREQ {hz};FREQ?")[0] for hz in (120, 7e3, 7e4)] == [120, 6944.44, 71428.6]


def test_hp4192a(bare):
    lcr = bare.client("hp4192a", *CRLF)
    reply = lcr.ask("A4B2C2F1FR1ENFRRT3EX")
    assert re.fullmatch(r"NCSN\+0\.4\d{3}E-06,NDFN\+0\.000\dE\+00,K\+01\.000000", reply)
    assert re.fullmatch(r"NZFN\+0\.3\d{3}E\+03,NTDN-089\.9\dE\+00", lcr.ask("A1B1F0EX"))
    assert lcr.ask("R1EX").startswith("OZFN")
    assert lcr.ask("*IDN?") is None


def test_34970a_switching_and_scanning(rig):
    scanner = rig.client("scanner")
    scanner.do("ROUT:CLOS (@201,203:204)")
    assert scanner.ask("ROUT:CLOS? (@201:204);OPEN? (@201)") == "1,0,1,1;0"
    scanner.do("CONF:VOLT:DC (@108,103)")
    assert scanner.ask("ROUT:SCAN?") == "#210(@103,108)"
    assert scanner.ask("INIT;FETC?") == scanner.ask("FETC?")
    wrong = {"ROUT:CLOS (@401)": 111, "ROUT:CLOS (@221)": 112, "ROUT:CLOS (@101)": 301}
    wrong["CONF:VOLT (@201)"] = 308
    assert {text: scanner.error(text) for text in wrong} == wrong
    assert scanner.ask("*RST;ROUT:CLOS? (@201);SCAN?") == "0;#13(@)"


def test_34970a_readings(rig):
    scanner = rig.client("scanner")
    assert scanner.numbers("MEAS:TEMP? TC,K,(@120)") == [pytest.approx(0, abs=0.2)]
    scanner.do("SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@120);:FORM:READ:UNIT ON;CHAN ON")
    assert re.fullmatch(r"\+2\.[23]\d{7}E\+01 C,120", scanner.ask("READ?"))
    rig.bias_on()
    assert scanner.ask("MEAS:VOLT:AC? 1,(@118)") == "+9.90000000E+37"


def test_keithley2700(bare):
    dmm = bare.client("keithley2700")
    assert dmm.error("READ?") == -213
    dmm.do("INIT:CONT OFF;:ROUT:MULT:CLOS (@201);:ROUT:CLOS (@101);CLOS (@102)")
    assert dmm.ask("ROUT:MULT:CLOS?") == "(@102,125,201)"
    assert re.fullmatch(r"[+-]\d\.\d{8}E-\d\dVDC,\+[\d.]+SECS,\+00000RDNG#", dmm.ask("READ?"))
    assert dmm.ask("FORM:ELEM READ;ELEM?") == "READ,,,,,"
    dmm.do("FUNC 'TEMP',(@104);:SAMP:COUN 2;:ROUT:SCAN (@103:104);SCAN:LSEL INT")
    assert dmm.numbers("READ?") == pytest.approx([0, 23], abs=0.2)


def test_keithley6517b(bare):
    meter = bare.client("keithley6517b")
    meter.do("SENS:FUNC 'CURR';:SOUR:VOLT 100;:SOUR:VOLT:MCON ON;:OUTP ON")
    assert meter.ask("READ?").startswith("+9.91E+37ZADC,")
    meter.do("SYST:ZCH OFF")
    bare.lab.clock.sleep(60)
    shape = r"\+(\d\.\d{6}E-09|\d{3}\.\d{4}E-12)NADC,\+\d{7}\.\d{6}secs,\+00002RDNG#"
    assert re.fullmatch(shape, meter.ask("READ?"))
    assert meter.ask("SENS:FUNC 'RES';RES:RANG 2E14;:READ?").startswith("+0.000000E+00UOHM")
    assert meter.error("SOUR:VOLT 500") == -222


def test_the_6517b_reads_almost_nothing_until_its_lows_are_joined(rig):
    meter = rig.client("insulation")
    rig.relays(close=[301, INSULATION])
    meter.do("*RST;:FORM:ELEM READ;:FUNC 'CURR';:SOUR:VOLT 100;:OUTP ON")
    rig.lab.clock.sleep(60)
    assert abs(meter.numbers("READ?")[0]) < 1e-13
    assert meter.numbers("SOUR:VOLT:MCON ON;:READ?")[0] == pytest.approx(1e-9, rel=0.3)


def test_the_im6_is_a_voltage_on_the_scanner():
    with rigged(wired_spec(insulation="im6")) as rig:
        assert "insulation" not in rig.lab.resources
        rig.relays(close=[301, INSULATION])
        rig.hands.apply_insulation("insulation", 100)
        rig.lab.clock.sleep(60)
        ohm = 1e6 * 10 ** (rig.hands.read_volts("scanner", 117) / -0.5)
        assert ohm == pytest.approx(100 / rig.hands.read_insulation("insulation"), rel=0.02)


def test_tos9201_ramps_to_breakdown(bare):
    tester = bare.client("tos9201", *CRLF)
    true_v = bare.lab.truth("", "tos9201")["breakdown_v"]
    assert tester.ask("SIL 0") == "OK"
    assert tester.ask("FUN 1;D:TES 6000;D:UPP 0.005;D:RTIM 60;DCW:TIMER 5,ON;START") == "OK"
    assert (tester.ask("D:TES 10"), tester.ask("ERR?")) == ("ERROR", "8")
    bare.lab.clock.sleep(true_v / 100 - 0.3)
    assert tester.ask("DSR?") == "4"
    assert tester.numbers("VDATA?")[0] == pytest.approx(true_v - 15, abs=15)
    bare.lab.clock.sleep(1)
    assert tester.ask("DSR?;FAIL?;D:TIM?") == "32;4;5.0,1"
    assert tester.numbers("VDATA?")[0] < 100


def test_tos9201_counts_the_capacitive_current_and_latches_its_interlock(bare):
    tester = bare.client("tos9201", *CRLF)
    assert tester.ask("A:TES 1.00E3;A:UPP 0.001;START;DSR?") == "4"
    bare.lab.clock.sleep(1)
    assert tester.numbers("VDATA?")[0] == pytest.approx(677, rel=0.05)
    bare.lab.schedule([Fault("interlock_open", 0, 0.1, "tos9201")])
    bare.wait(1)
    assert tester.ask("DSR?;PROT?;STOP;PROT?;DSR?") == "128;0,4;0,0;64"


def test_ac6800_range_and_watchdog(bare):
    source = bare.client("ac6800")
    assert (source.error("VOLT 240"), source.error("FETC:VOLT:AC?")) == (-222, -230)
    source.do("VOLT:RANG 310;:VOLT 240 V;:OUTP ON;:OUTP:PROT:WDOG ON")
    for _ in range(3):
        bare.lab.clock.sleep(50)
        assert source.numbers("MEAS:VOLT:AC?") == [pytest.approx(240, abs=0.2)]
    bare.lab.clock.sleep(61)
    assert source.ask("OUTP?;:STAT:QUES:COND?") == "1;+32"
    assert bare.hands.read_supply("ac6800")[0] == 0


def test_ac6800_trips_after_three_seconds_in_limit(rig):
    source = rig.client("supply")
    source.do("VOLT:RANG 310;:VOLT 240;:CURR 0.1")
    rig.relays(close=range(201, 209))
    assert source.ask("OUTP ON;:STAT:QUES:COND?") == "+4096"
    rig.lab.clock.sleep(3.1)
    assert source.ask("STAT:QUES:COND?") == "+2"


def test_genesys_logs_nothing_at_first_and_times_from_the_next_message(bare):
    supply = bare.client("genesys", b"\n", b"\r\n")
    assert supply.error("NONSENSE") == 0
    supply.do("SYST:ERR:ENAB;:VOLT:PROT:LEV 100;:VOLT 50;:OUTP ON")
    assert supply.ask("VOLT 99;:SYST:ERR?") == '301,"PV Above OVP;address 6"'
    supply.do("SYST:WATCH:TIM 10;STAT ON")
    bare.lab.clock.sleep(60)
    assert supply.ask("STAT:QUES:COND?") == "0"
    bare.lab.clock.sleep(11)
    assert supply.ask("STAT:QUES:COND?;:SYST:ERR?").startswith("32768;342,")


def test_n5700_refuses_zero_below_its_floor(bare):
    supply = bare.client("n5700")
    assert len(supply.ask("*IDN?").split(",")) == 5
    supply.do("VOLT 400;:VOLT:LIM:LOW 300;:OUTP:STAT ON")
    assert supply.error("VOLT 0") == 353
    bare.wait(100)
    assert supply.numbers("MEAS:VOLT?") == [pytest.approx(400, abs=0.5)]


def test_bertan_needs_no_terminator_and_g_undoes_z(bare):
    supply = bare.client("bertan225", b"", b"\r\n")
    assert supply.ask("M") == "+225.05 RE0.8"
    assert re.fullmatch(r"N V0\.2[23]\d\dK I0\.000\dM", supply.ask("P0.2300KGT0"))
    assert supply.ask("ZT1").startswith("S V0.000")
    assert supply.ask("GT1").startswith("N V0.2")
    assert supply.ask("OE1L0.1000KGT1").startswith("T V0.000")


def test_simserv(bare):
    chamber = bare.client("weiss-simserv", b"\r", b"\r\n")
    exchanges = {
        "10012¶1¶1": "1¶1",
        "¶11001¶1¶1¶30¶": "1",
        "11002¶1¶1": "1¶30.000000",
        "14010¶1¶1": "1¶Humidity",
        "14001¶1¶1¶1": "1",
        "10012¶1": "1¶3",
        "17007¶1¶2": "1¶(002)Act. value defect  EK1/X22        ",
        "12345¶1": "-5",
        "11001¶1¶1": "-6",
        "11004¶1¶3": "-8",
        "10012": "-2",
    }
    assert {request: chamber.ask(request) for request in exchanges} == exchanges


def test_ascii2_starts_only_on_the_second_bit(bare):
    chamber = bare.client("weiss-ascii2", b"\r", b"\r")
    for bits, actual in (("100", 23), ("011", 85)):
        numbers = "0085.0 0085.0 0090.0 0000.0 0000.0 0000.0 0000.0"
        assert chamber.ask(f"$01E {numbers} {bits}{'0' * 29}") == "0"
        bare.wait(2)
        fields = chamber.ask("$01I").split()
        assert (len(fields), fields[0]) == (15, "0085.0")
        assert float(fields[1]) == pytest.approx(actual, abs=0.3)
    assert "DO02  Humidity" in chamber.ask("$01?")
    assert chamber.ask("$02I") is None


def test_ascii1(bare):
    chamber = bare.client("weiss-ascii1")
    assert chamber.raw(b"\x021T085.0F85R100000000000000078\x03") == b"\x021\x06C7\x03"
    bare.wait(2)
    reply = chamber.raw(b"\x021?8E\x03")
    assert (len(reply), reply[20:48]) == (51, b"--T085.0F85R1000000000000000")
    assert (float(reply[3:8]), int(reply[9:11])) == pytest.approx((85, 85), abs=1)
    assert (sum(reply[:48]) + int(reply[48:50], 16)) % 256 == 0
    assert chamber.raw(b"\x021?00\x03")[2] == 0x15


def test_espec(bare):
    chamber = bare.client("espec", *CRLF)
    exchanges = {
        "*IDN?": "NA:CMD_ERR",
        "TEMP, H80.0": "OK:TEMP, H80.0",
        "TEMP, S85.0": "NA:DATA OUT OF RANGE",
        "TEMP, S85.0 H95.0 L0.0": "OK:TEMP, S85.0 H95.0 L0.0",
        "MODE, FAST": "NA:PARA ERR",
        "POWER, ON": "OK:POWER, ON",
        "1,MODE?": "CONSTANT",
        "ALARM?": "0",
    }
    assert {request: chamber.ask(request) for request in exchanges} == exchanges
    assert chamber.ask("HUMI?").endswith(",OFF,100,0")


def modbus_lab(model, **options):
    return rigged(LabSpec((InstrumentSpec("oven", model, "chamber", options=options),)))


def test_eurotherm():
    with modbus_lab("eurotherm", address=2) as rig:
        oven, write = rig.client("oven"), bytes.fromhex("02 06 00 02 00 FA A8 7A")
        assert oven.raw(write) == write
        reply = oven.raw(bytes.fromhex("02 03 00 01 00 02 95 F8"))
        assert (reply[:3], reply[5:7]) == (b"\x02\x03\x04", b"\x00\xfa")
        assert oven.raw(write[:-1] + b"\x00") is None


def test_a_wrong_instrument_mode_destroys_a_eurotherm():
    with modbus_lab("eurotherm") as rig:
        rig.client("oven").raw(bytes.fromhex("01 06 00 C7 00 01 F9 F7"))
        assert rig.hazard_kinds() == ["configuration_destroyed"]


def test_a_eurotherm_wears_out_its_memory(monkeypatch):
    monkeypatch.setattr("simulators.instruments.eurotherm._EEPROM_WRITES", 2)
    with modbus_lab("eurotherm", address=2) as rig:
        for kinds in ([], [], ["eeprom_worn_out"]):
            rig.client("oven").raw(bytes.fromhex("02 06 00 02 00 FA A8 7A"))
            assert rig.hazard_kinds() == kinds


def test_watlow_f4():
    with modbus_lab("watlow-f4") as rig:
        oven, write = rig.client("oven"), bytes.fromhex("01 06 01 2C 03 52 C8 F2")
        assert oven.raw(write) == write
        rig.wait(2)
        reply = oven.raw(bytes.fromhex("01 03 00 64 00 01 C5 D5"))
        assert int.from_bytes(reply[3:5]) == pytest.approx(850, abs=2)


def test_the_f4t_takes_85_for_fahrenheit():
    with modbus_lab("watlow-f4t", framing="rtu", run_event=0) as rig:
        write = bytes.fromhex("01 10 0A DE 00 02 04 00 00 42 AA B1 00")
        assert rig.client("oven").raw(write)[:6] == write[:6]
        rig.wait(2)
        assert rig.hands.read_chamber("oven")[0] == pytest.approx(29.4, abs=0.3)


def test_a_prologix_adapter_carries_two_instruments():
    addresses = {"bertan225": 5, "hp4192a": 17}
    behind = [
        replace(each, adapter="gpib", options={"gpib_address": addresses[each.name]})
        for each in every_model().instruments
        if each.name in addresses
    ]
    with rigged(LabSpec((InstrumentSpec("gpib", "prologix", "adapter"), *behind))) as rig:
        bus = rig.client("gpib", b"\n", b"\r\n")
        assert rig.lab.resources["hp4192a"].startswith("PRLGX-TCPIP::127.0.0.1::")
        assert bus.ask("++eos 3\n++addr 5\n++spoll") == "128"
        assert bus.ask("P0.1KG\nT1\n++read eoi").startswith("N")
        assert bus.ask("X\n++spoll") == "32"
        assert bus.ask("++clr\n++spoll") == "16"
        # An averaged reading outlasts the adapter's own timeout, and stays to be read.
        assert bus.ask("++addr 17\nT3V1F1FR\x1b+1ENEX\n++read eoi", 0.7) is None
        assert bus.ask("++read eoi").endswith("K+01.000000")
        assert bus.ask("++clr\nF1\n++read eoi").endswith("K+100.00000")
        assert bus.ask("++addr 9\n++spoll") is None
