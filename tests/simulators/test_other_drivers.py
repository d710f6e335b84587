"""Other people's drivers, unchanged, in real time."""

import pytest
import pyvisa

from simulators import InstrumentSpec, Lab, LabSpec, every_model

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
FILM = pytest.approx(0.47e-6, rel=0.05)
LINES = {"read_termination": "\n", "write_termination": "\n"}


@pytest.fixture(autouse=True)
def no_discovery(monkeypatch):
    """basil lists VISA resources when it starts, which would broadcast beyond loopback."""
    monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", lambda *_: ())


@pytest.fixture
def lab():
    with Lab(every_model(), seed=1, virtual=False) as running:
        yield running


@pytest.fixture
def visa():
    manager = pyvisa.ResourceManager("@py")
    yield manager
    manager.close()


def port(lab, name):
    return int(lab.resources[name].split("::")[2])


@pytest.mark.usefixtures("visa")
def test_pymeasure_lcr_meters(lab):
    from pymeasure.instruments.agilent import Agilent4284A, AgilentE4980

    new = AgilentE4980(lab.resources["e4980a"], visa_library="@py", **LINES)
    new.mode, new.frequency = "CSD", 1e4
    new.aperture("SHORT", 2)
    assert (new.impedance[0], new.aperture()) == (FILM, ("SHOR", 2))
    old = Agilent4284A(lab.resources["hp4284a"], visa_library="@py")
    old.reset()
    old.impedance_mode, old.trigger_source, old.trigger_continuous_enabled = "CSD", "BUS", True
    assert old.trigger()[0] == FILM
    farads, _, hertz = old.sweep_measurement("frequency", [1e3, 7e3])
    assert (farads, hertz) == ([FILM, FILM], [1e3, 6944.44])
    assert new.check_errors() == old.check_errors() == []


@pytest.mark.usefixtures("visa")
def test_pymeasure_keithleys(lab):
    from pymeasure.instruments.keithley import Keithley2700, Keithley6517B

    meter = Keithley6517B(lab.resources["keithley6517b"], visa_library="@py", **LINES)
    meter.reset()
    meter.apply_voltage(1000)
    meter.source_voltage = 500
    meter.measure_current()
    meter.enable_source()
    assert 1e-10 < meter.current < 1.1e-3
    meter.measure_resistance()
    assert meter.resistance > 1e5
    assert meter.check_errors() == []
    # The only card that this driver knows.
    spec = LabSpec((InstrumentSpec("dmm", "keithley2700", "switch", cards=("7709",)),))
    with Lab(spec, seed=1, virtual=False) as other:
        scanner = Keithley2700(other.resources["dmm"], visa_library="@py", **LINES)
        scanner.closed_channels = [101, 120]
        assert scanner.closed_channels == [101, 120]


@pytest.mark.usefixtures("visa")
def test_qcodes(lab):
    from qcodes.instrument_drivers.Keysight import KeysightE4980A, KeysightE4980AMeasurements

    meter = KeysightE4980A("lcr", lab.resources["e4980a"], visalib="@py")
    try:
        meter.frequency(1e4)
        meter.measurement_function(KeysightE4980AMeasurements.CSD)
        assert meter.measurement()[0] == FILM
        assert meter.measure_impedance()[1] == pytest.approx(-33.9, rel=0.05)
        assert meter.system_errors() == '+0,"No error"'
    finally:
        meter.close()


@pytest.mark.usefixtures("visa")
def test_basil(lab):
    from basil.dut import Dut

    socket = {"address": "127.0.0.1", "port": port(lab, "weiss-simserv"), "query_delay": 0}
    socket |= {"encoding": "ascii", "write_termination": "\r", "read_termination": "\r\n"}
    visa = {"resource_name": lab.resources["hp4284a"], "backend": "@py", **LINES}
    dut = Dut(
        {
            "transfer_layer": [
                {"name": "socket", "type": "Socket", "init": socket},
                {"name": "visa", "type": "Visa", "init": visa},
            ],
            "hw_drivers": [
                {"name": "chamber", "type": "weiss_labevent", "interface": "socket"},
                {
                    "name": "lcr",
                    "type": "hp4284a",
                    "interface": "visa",
                    "init": {"device": "hp 4284a"},
                },
            ],
        }
    )
    dut.init()
    try:
        dut["chamber"].set_temperature(40)
        dut["chamber"].start_manual_mode()
        assert dut["chamber"].get_temperature_setpoint() == 40
        assert dut["chamber"].get_temperature() == pytest.approx(23, abs=1)
        assert dut["chamber"].get_status() == "3: Test running"
        assert dut["lcr"].CSD[0] == FILM
    finally:
        dut.close()


def test_espec_pr3j(lab, visa):
    from espec_pr3j import EspecPr3j, OperationMode

    chamber = EspecPr3j(resource_path=lab.resources["espec"], resource_manager=visa)
    chamber.MONITOR_COMMAND_DELAY = chamber.SETTING_COMMAND_DELAY = 0
    chamber.set_temperature_limits(95, 0)
    chamber.set_target_temperature(85)
    chamber.set_target_humidity(85)
    chamber.set_mode(OperationMode.CONSTANT)
    assert chamber.get_temperature_status().upper_limit == 95
    assert chamber.get_humidity_status().target_humidity == 85
    assert chamber.get_test_area_state().current_temperature == pytest.approx(23, abs=1)
    assert chamber.get_heater_percentage().temperature_heater > 0
    chamber.close()


def test_dvg_devices(lab, visa):
    from dvg_devices.Keysight_3497xA_protocol_SCPI import Keysight_3497xA

    scanner = Keysight_3497xA(lab.resources["34970a"])
    assert scanner.connect(visa)
    channels = "(@101:103)"
    assert scanner.begin(
        [
            f"conf:temp TC,J,{channels}",
            f"unit:temp C,{channels}",
            f"sens:temp:tran:tc:rjun:type INT,{channels}",
            f"sens:temp:tran:tc:check ON,{channels}",
            f"sens:temp:nplc 1,{channels}",
            f"rout:scan {channels}",
        ]
    )
    assert scanner.init_scan()
    assert scanner.fetch_scan()
    assert (scanner.state.readings, scanner.state.all_errors) == (
        pytest.approx([23] * 3, abs=1),
        [],
    )


def test_pymodbus(lab):
    from pymodbus import FramerType
    from pymodbus.client import ModbusTcpClient

    def connect(name, framer):
        return ModbusTcpClient("127.0.0.1", port=port(lab, name), framer=framer)

    with connect("watlow-f4t", FramerType.SOCKET) as f4t:
        words = f4t.read_holding_registers(2820, count=2).registers
        degrees = f4t.convert_from_registers(words, f4t.DATATYPE.FLOAT32, word_order="little")
        assert degrees == pytest.approx(73.4, abs=0.5)
    with connect("watlow-f4", FramerType.RTU) as f4:
        assert f4.read_holding_registers(0).registers == [5270]
    with connect("eurotherm", FramerType.RTU) as oven:
        assert not oven.write_registers(0x8004, [0x42AA, 0]).isError()
        assert oven.read_input_registers(2).registers == [850]
        assert oven.write_register(2, 9000).exception_code == 3
        assert oven.write_register(4000, 1).exception_code == 2
        assert not oven.write_registers(4000, [1]).isError()
