"""No damaged reply may become a value, or raise anything but an InstrumentError."""

import math
from contextlib import suppress
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.roles import InstrumentError, LcrPoint
from drivers.transcript import FixedBus
from tests.drivers import test_chamber_transcripts as chambers
from tests.drivers import test_lcr_transcripts as lcr
from tests.drivers import test_modbus_transcripts as modbus
from tests.drivers import test_scanner_transcripts as scanners
from tests.drivers import test_supply_transcripts as supplies
from tests.drivers import test_tester_transcripts as testers
from tests.drivers.helpers import build, lines
from tests.drivers.wires import Answering


def climate(driver):
    return driver.read_climate()


def output(driver):
    return driver.read_output()


def impedance(driver):
    return driver.measure(LcrPoint(1000))


def current(driver):
    driver.apply(100)
    return driver.read_current()


# The call, and a session whose last exchange carries the reading.
TEXT_MODELS = {
    "e4980a": (impedance, [lcr.E4980A, lcr.SET_UP, lcr.reading()]),
    "hp4284a": (impedance, [lcr.HP4284A, lcr.SET_UP, lcr.reading()]),
    "hp4192a": (impedance, [lcr.PROBE, lcr.CS_D]),
    "34970a": (lambda d: d.read_volts([103, 108]), [scanners.GREETING[0], scanners.VOLTS]),
    "keithley2700": (
        lambda d: d.read_volts([102]),
        scanners.on_102("+9.51276588E+00VDC,102INTCHAN"),
    ),
    "keithley6517b": (
        current,
        [testers.K6517B, *testers.APPLY, (testers.READ, "+198.4891E-12NADC;1;100;0")],
    ),
    "tos9201": (
        lambda d: d.poll(),
        [*testers.TOS, ("DSR?", "16"), ("FUN?", "1"), *testers.values("1.52E3", "0.05E-3")],
    ),
    "ac6800": (output, [supplies.AC6801B, supplies.AC_LIVE]),
    "n5700": (output, [supplies.N5700, supplies.N5700_READ]),
    "genesys": (output, [supplies.GENESYS, *supplies.GENESYS_EXPIRED[::-1]]),
    "bertan225": (output, [supplies.BERTAN, ("T0", "N V0.0349K I0.0009M")]),
    "weiss-simserv": (
        climate,
        [*chambers.SIMSERV, ("10012¶1", "1¶3"), *chambers.SIMSERV_VALUES[::-1]],
    ),
    "weiss-ascii2": (climate, chambers.ASCII2),
    "weiss-ascii1": (climate, [chambers.ASCII1]),
    "espec": (climate, [*chambers.ESPEC, chambers.CONSTANT]),
}
RTU_MODELS = {
    "eurotherm": modbus.EUROTHERM_2200,
    "watlow-f4": modbus.F4,
    "watlow-f4t": modbus.f4t(1),
}
QUICK = settings(derandomize=True, max_examples=25, deadline=None, database=None)


class Parrot(Answering):
    def __init__(self, replies):
        self.replies, self.reply = replies, b""

    def write(self, data):
        self.reply = self.replies.get(data.rstrip(), b"")


def read_with(model, damage, ending="\n"):
    call, session = TEXT_MODELS[model]
    entries = [data for _, data in lines(*session, ends=("", "" if "ascii1" in model else ending))]
    replies = dict(zip(entries[::2], entries[1::2], strict=True))
    replies[entries[-2]] = damage(entries[-1])
    driver = build(model, "socket://127.0.0.1:1")
    driver.link.bus = FixedBus(driver.link.bus, Parrot(replies))
    return call(driver)


@pytest.mark.parametrize("model", TEXT_MODELS)
def test_a_reply_cut_anywhere_is_no_reading(model):
    assert read_with(model, lambda reply: reply)
    for length in range(len(TEXT_MODELS[model][1][-1][1])):
        with pytest.raises(InstrumentError):
            read_with(model, lambda reply, length=length: reply[:length])


@pytest.mark.parametrize("model", TEXT_MODELS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_byte_of_noise_anywhere_never_changes_a_reading(model, ending):
    good = read_with(model, lambda reply: reply)
    for at, noise in product(range(len(TEXT_MODELS[model][1][-1][1])), b"\xb2\r\n\x11_ "):

        def damage(reply, at=at, noise=noise):
            return reply[:at] + bytes([noise]) + reply[at + 1 :]

        with suppress(InstrumentError):
            assert read_with(model, damage, ending) == good, (at, noise)


@pytest.mark.parametrize("model", TEXT_MODELS)
@QUICK
@given(junk=st.binary(max_size=60) | st.sampled_from([b"nan", b"inf", b"1\xb6nan", b"1_0.0"]))
def test_junk_is_an_instrument_error(model, junk):
    with pytest.raises(InstrumentError):
        read_with(model, lambda reply: junk + b"\n")


@pytest.mark.parametrize("model", RTU_MODELS)
@QUICK
@given(at=st.integers(0, 6), mask=st.integers(1, 255))
def test_a_damaged_rtu_frame_is_no_reading(model, at, mask):
    port = modbus.Registers(RTU_MODELS[model])
    chamber = modbus.on(port, model)
    chamber.read_climate()
    port.spoil = lambda reply: reply[:at] + bytes([reply[at] ^ mask]) + reply[at + 1 :]
    with pytest.raises(InstrumentError):
        chamber.read_climate()


@QUICK
@given(value=st.floats(width=32), alarm=st.sampled_from([88, 37]))
def test_any_float_is_a_finite_temperature_or_an_error(value, alarm):
    for air in (value, math.nan):
        words = modbus.f4t(1, air=air) | {1356: alarm}
        with suppress(InstrumentError):
            assert math.isfinite(
                climate(modbus.on(modbus.Registers(words), "watlow-f4t")).temperature_c
            )
