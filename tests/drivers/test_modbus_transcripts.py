"""Modbus controllers against the documented frames and registers."""

import struct
from collections import defaultdict

import pytest

from drivers.roles import BadReply, Climate, Refused, WrongInstrument
from drivers.transcript import FixedBus
from tests.drivers.helpers import build
from tests.drivers.wires import Answering


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + struct.pack("<H", crc)


class Registers(Answering):
    """Plain memory behind Modbus. It knows nothing of any controller."""

    def __init__(self, words, *, tcp=False, absent=range(0)):
        self.words = defaultdict(int, words)
        self.log, self.written, self.reply = [], [], b""
        self.tcp, self.absent = tcp, absent
        self.spoil = lambda reply: reply

    def write(self, data):
        if self.tcp:
            answer = data[6:7] + self.execute(data[7:])
            reply = data[:4] + struct.pack(">H", len(answer)) + answer
        else:
            assert data == with_crc(data[:-2])
            reply = with_crc(data[:1] + self.execute(data[1:-2]))
        self.log.append((data.hex(" ").upper(), reply.hex(" ").upper()))
        self.reply = self.spoil(reply)

    def execute(self, pdu):
        function, register, count = struct.unpack(">BHH", pdu[:5])
        if register in self.absent:
            return bytes([function | 0x80, 2])
        if function == 3:
            words = [self.words[register + n] & 0xFFFF for n in range(count)]
            return struct.pack(f">BB{count}H", 3, 2 * count, *words)
        words = [count] if function == 6 else struct.unpack(f">{count}H", pdu[6:])
        self.words.update(enumerate(words, register))
        self.written.append(register)
        return pdu[:5]

    @property
    def sent(self):
        return [request for request, _ in self.log]


def on(port, model, **options):
    driver = build(model, "socket://127.0.0.1:502" if port.tcp else "COM9", options=options)
    driver.link.bus = FixedBus(driver.link.bus, port)
    return driver


def floats(values, order=1):
    return {
        register + n: word
        for register, value in values.items()
        for n, word in enumerate(struct.unpack(">2H", struct.pack(">f", value))[::order])
    }


EUROTHERM_2200 = {1: 178, 2: 216, 122: 0x2260, 525: 1}
NO_FLOATS = range(0x8000, 0x10000)


def test_eurotherm_exchanges_the_handbook_frames():
    port = Registers(EUROTHERM_2200, absent=NO_FLOATS)
    oven = on(port, "eurotherm", address=2)
    assert oven.read_climate() == Climate(17.8, None)
    oven.set_climate(25, None)
    assert ("02 03 00 01 00 02 95 F8", "02 03 04 00 B2 00 D8 69 4E") in port.log
    assert ("02 06 00 02 00 FA A8 7A",) * 2 in port.log


def test_eurotherm_spares_its_eeprom_and_never_writes_its_mode():
    port = Registers({122: 0x2480, 525: 1, 3: 500})
    oven = on(port, "eurotherm")
    for _ in range(3):
        oven.set_climate(125, None)
    assert port.written == [0x8004]
    assert (port.words[0x8004], port.words[0x8005]) == (0x42FA, 0)
    for _ in range(3):
        oven.stop()
    assert port.written == [0x8004, 273, 3, 0x8004]
    assert not oven.read_climate().running


@pytest.mark.parametrize(
    ("changes", "temperature_c"),
    [
        ({516: 1, 1: 1850}, 85),
        ({516: 2, 1: 3582}, 85.05),
        ({12550: 1, 1: 85}, 85),
        ({1: -52}, -5.2),
    ],
)
def test_eurotherm_units_and_resolution(changes, temperature_c):
    oven = on(Registers(EUROTHERM_2200 | changes, absent=NO_FLOATS), "eurotherm")
    assert oven.read_climate().temperature_c == temperature_c


def test_eurotherm_reports_a_broken_sensor_and_has_no_humidity():
    oven = on(Registers(EUROTHERM_2200 | {75: 32, 1: 32767}, absent=NO_FLOATS), "eurotherm")
    assert oven.read_climate().alarms == ("sensor break",)
    with pytest.raises(Refused, match="no humidity"):
        oven.set_climate(85, 85)


F4 = {0: 5270, 100: 850, 104: 84, 606: 1, 602: -400, 603: 3000, 613: 100, 901: 1}


def test_f4_exchanges_the_documented_frames():
    port = Registers(F4)
    chamber = on(port, "watlow-f4", run_event=2)
    chamber.set_climate(85, 85)
    assert chamber.read_climate() == Climate(85, 84)
    assert ("01 06 01 2C 03 52 C8 F2",) * 2 in port.log
    assert (port.words[319], port.words[2010]) == (85, 1)
    chamber.modbus.read(100)
    assert port.log[-1] == ("01 03 00 64 00 01 C5 D5", "01 03 02 03 52 39 49")


def test_f4_in_fahrenheit_and_its_loops_off():
    port = Registers(F4 | {901: 0, 100: 1850})
    chamber = on(port, "watlow-f4")
    chamber.set_climate(85, None)
    assert (port.words[300], port.words[319]) == (1850, 0xFFFF)
    chamber.stop()
    assert port.words[300] == -401 & 0xFFFF
    assert chamber.read_climate() == Climate(85, 84, running=False)


def test_f4_does_not_turn_a_loop_off_by_a_low_setpoint():
    port = Registers(F4)
    with pytest.raises(Refused, match="outside"):
        on(port, "watlow-f4").set_climate(-50, 50)
    assert not port.written


def test_another_controller_is_no_f4():
    with pytest.raises(WrongInstrument):
        on(Registers({0: 1}), "watlow-f4").identify()


def f4t(order, units=15, air=85.0):
    words = {6736: 1330 if order == 1 else 1331, 6730: units, 14080: units}
    modes = {2730: 62, 2814: 10, 2890: 62, 16594: 63, 1356: 88, 11288: 61}
    return words | modes | floats({2776: 200.0, 2820: air, 2980: 84.5}, order)


def test_f4t_sends_the_documented_rtu_frame():
    port = Registers(f4t(-1))
    on(port, "watlow-f4t").set_climate(85, 85)
    assert "01 10 0A DE 00 02 04 00 00 42 AA B1 00" in port.sent
    assert (port.words[2730], port.words[2890]) == (10, 10)


@pytest.mark.parametrize("tcp", [True, False])
@pytest.mark.parametrize("order", [1, -1])
def test_f4t_finds_word_order_and_fahrenheit(order, tcp):
    port = Registers(f4t(order, units=30, air=185.0), tcp=tcp)
    chamber = on(port, "watlow-f4t")
    chamber.set_climate(85, 85)
    assert floats({2782: 185.0, 2942: 85.0}, order).items() <= port.words.items()
    assert chamber.read_climate() == Climate(85, 84.5)
    port.words.update(f4t(-order))
    assert chamber.read_climate() == Climate(85, 84.5)


def test_f4t_reports_alarms_and_limits():
    chamber = on(Registers(f4t(1) | {1456: 37, 11250: 28}, tcp=True), "watlow-f4t")
    assert chamber.read_climate().alarms == ("alarm 2", "limit 1 tripped")


@pytest.mark.parametrize(
    ("tcp", "spoil"),
    [
        (False, lambda reply: reply[:-3] + bytes([reply[-3] ^ 1]) + reply[-2:]),
        (False, lambda reply: with_crc(b"\x07" + reply[1:-2])),
        (True, lambda reply: b"\xff\xff" + reply[2:]),
    ],
    ids=["flipped bit", "another unit", "another transaction"],
)
def test_a_frame_that_is_not_ours_is_no_reading(tcp, spoil):
    port = Registers(f4t(1), tcp=tcp)
    chamber = on(port, "watlow-f4t")
    chamber.identify()
    port.spoil = spoil
    with pytest.raises(BadReply):
        chamber.read_climate()
