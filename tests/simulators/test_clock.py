import os
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from simulators import Fault, InstrumentSpec, Lab, LabSpec, every_model
from tests.simulators.rig import rigged


def test_virtual_time_needs_no_thread():
    before = threading.active_count()
    with rigged():
        assert threading.active_count() == before


def test_a_reply_comes_when_the_measurement_ends(rig):
    lcr, clock = rig.client("lcr"), rig.lab.clock
    start = clock.now()
    assert lcr.ask("APER LONG,10;:FETC?", 1) is None
    assert clock.monotonic() == pytest.approx(1)
    assert lcr.raw(b"").endswith(b",+0\n")
    assert clock.now() - start == pytest.approx(2.402, abs=1e-3)


def test_a_reply_that_fell_due_during_a_sleep_is_waiting(rig):
    lcr = rig.client("lcr")
    lcr.sock.sendall(b"*OPC?\n")
    rig.wait(1)
    assert lcr.raw(b"", 5) == b"1\n"
    assert rig.lab.hours == 1


def test_a_request_may_come_in_pieces(rig):
    lcr = rig.client("lcr")
    assert lcr.raw(b"FRE", 1) is None
    assert lcr.ask("Q?") == "+1.00000E+03"


def test_a_sleep_that_is_woken_takes_no_time(rig):
    wake = threading.Event()
    wake.set()
    rig.lab.clock.sleep(100, wake)
    assert rig.lab.hours == 0


def test_one_silent_instrument_does_not_spend_the_time_of_other_threads(rig, monkeypatch):
    # Long enough for every thread to get a turn on a loaded machine.
    monkeypatch.setattr("simulators.clock._TURN_S", 0.25)
    rig.lab.schedule([Fault("silence", 0, None, "lcr")])
    clients = [rig.client(name) for name in ("lcr", "supply", "scanner", "insulation")]
    together = threading.Barrier(len(clients))

    def talk(client):
        together.wait()
        replies = [client.ask("*OPC?", 5) for _ in range(1 if client is clients[0] else 20)]
        return set(replies), rig.lab.clock.monotonic() < 5

    with ThreadPoolExecutor(len(clients)) as pool:
        assert list(pool.map(talk, clients)) == [({None}, False)] + [({"1"}, True)] * 3


def test_closing_frees_the_ports_and_a_taken_port_is_explained():
    with Lab(every_model(), seed=0, virtual=False) as lab:
        port = int(lab.resources["e4980a"].split("::")[2])
        spec = LabSpec((InstrumentSpec("lcr", "e4980a", "lcr", port),))
        with pytest.raises(OSError, match=f"Cannot serve 'lcr' on port {port}"):
            Lab(spec, seed=0, virtual=True)
    with Lab(spec, seed=0, virtual=True):
        socket.create_connection(("127.0.0.1", port)).close()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_an_instrument_on_a_pty():
    with Lab(every_model(), seed=0, virtual=False) as lab:
        path = lab.serve_on_pty("espec")
        for _ in range(2):
            line = os.open(path, os.O_RDWR | os.O_NOCTTY)
            os.write(line, b"MODE?\r\n")
            assert select.select([line], [], [], 10)[0]
            assert os.read(line, 100) == b"STANDBY\r\n"
            os.close(line)
