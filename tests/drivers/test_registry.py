"""Finding models, the syntax of resources, and recordings."""

import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from drivers.link.resource import parse_resource
from drivers.registry import check_resource, find_model, model_names
from drivers.roles import Output
from drivers.transcript import Recorder, Transcript, load, replay
from tests.drivers.helpers import build, lines, setup_for
from tests.drivers.test_field_faults import Supply
from tests.drivers.test_manual import ROLES
from tests.drivers.wires import Peer

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", model_names())
def test_a_model_builds_its_roles_without_io_and_is_in_the_manual(name, mocker):
    mocker.patch("drivers.link.bus.Bus.open", side_effect=AssertionError)
    model = find_model(name)
    assert model.name == name
    for role in model.roles:
        driver = build(name, "COM7", role=role)
        assert isinstance(driver, ROLES[role])
        driver.close()
    manual = (ROOT / "docs/instruments.md").read_text(encoding="utf-8")
    assert [word for word in (name, *model.options) if f"`{word}`" not in manual] == []
    for option in model.options.values():
        assert option.default is None or isinstance(option.default, option.kind)
        assert option.default is None or option.default in (option.choices or [option.default])


def test_an_unknown_model_is_a_key_error():
    with pytest.raises(KeyError):
        find_model("e4981a")


def test_heavy_libraries_load_only_when_needed():
    code = (
        "import sys; from drivers.registry import find_model; find_model('e4980a');"
        "sys.exit(bool({'pyvisa', 'serial', 'pymodbus'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def test_the_driver_in_the_manual_is_found_by_its_entry_point_and_passes_its_test(
    tmp_path, monkeypatch
):
    page = (ROOT / "docs/adding-a-driver.md").read_text(encoding="utf-8")
    driver, test = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:2]
    (tmp_path / "capbench_acme.py").write_text(driver, encoding="utf-8")
    info = tmp_path / "capbench_acme-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: capbench-acme\nVersion: 1.0\n")
    entries = "[capbench.drivers]\nacme-100 = capbench_acme:MODEL\nbroken = no_such_module:MODEL\n"
    (info / "entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(tmp_path)
    assert "acme-100" in model_names()
    names = {}
    exec(test, names)
    names["test_a_reading"]()
    with pytest.raises(ImportError, match="broken"):
        find_model("broken")


@pytest.mark.parametrize(
    ("text", "transport", "where"),
    [
        ("TCPIP0::Lcr.lab::5025::SOCKET", "socket", "lcr.lab"),
        ("socket://[::1]:2049", "socket", "::1"),
        ("ASRLsocket://127.0.0.1:4001::INSTR", "socket", "127.0.0.1"),
        ("PRLGX-TCPIP::192.0.2.9::INTFC", "socket", "192.0.2.9"),
        ("com3", "serial", "COM3"),
        ("ASRL3::INSTR", "serial", "COM3"),
        ("ASRL/dev/ttyUSB0::INSTR", "serial", "/dev/ttyUSB0"),
        ("/dev/serial/by-path/pci-0:14.0-port0", "serial", "/dev/serial/by-path/pci-0:14.0-port0"),
        ("PRLGX-ASRL::usb-serial:PX9A::INTFC", "usb-serial", "PX9A"),
        ("TCPIP::gateway::gpib0,17::INSTR", "visa", "TCPIP::gateway::gpib0,17::INSTR"),
        ("TCPIP::192.0.2.9::INSTR", "visa", "TCPIP::192.0.2.9::INSTR"),
    ],
)
def test_resources(text, transport, where):
    resource = parse_resource(text)
    assert (resource.transport, resource.where) == (transport, where)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "192.0.2.9",
        "TCPIP::a::SOCKET",
        "TCPIP::a::70000::SOCKET",
        "GPIB0::31",
        "socket://a..b:1",
    ],
)
def test_a_bad_resource_gets_a_cure(text):
    with pytest.raises(ValueError, match=r"Write it like|Give one"):
        check_resource(text)


def test_a_recording_replays_with_its_faults(tmp_path):
    supply, path = Supply(), tmp_path / "first contact.jsonl"
    supply.mishaps = [
        bytes,
        lambda reply: b"\xff" + reply,
        lambda reply: [(0, reply[:5]), (1, reply[5:])],
    ]
    with closing(Peer(supply)) as peer, closing(Recorder(path)) as recorder:
        setup = recorder.attach("n5700", setup_for("n5700", peer.resource, peer))
        with closing(find_model("n5700").build(setup)) as driver:
            live = [driver.read_output() for _ in range(3)]
    with replay(load(path, "n5700")) as driver:
        assert [driver.read_output() for _ in range(3)] == live
    assert live[1] == Output(True, 3, 0)
    with pytest.raises(ValueError, match="no instrument named 'lcr'"):
        load(path, "lcr")


def test_a_replay_fails_on_other_bytes_and_on_missing_ones():
    transcript = Transcript("n5700", lines("*RST"))
    with pytest.raises(AssertionError, match="the driver sent"), replay(transcript) as driver:
        driver.identify()
    with pytest.raises(AssertionError, match="never sent"), replay(transcript):
        pass
