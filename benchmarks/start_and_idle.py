"""`capbench --help` beside importing QCoDeS, and the CPU that an idle service uses."""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from bench.files.examples import examples_folder

CAPBENCH = Path(sys.executable).with_name("capbench")
TURNS, SETTLE_S, IDLE_S = 5, 5, 30


def seconds(*command: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def idle_share(folder: Path) -> float:
    """Of one core, for the guard and its worker together, with no campaign running."""
    bench = folder / "bench.toml"
    # No simulator runs inside the service, as none does on a real bench.
    example = (examples_folder() / "bench.toml").read_text("utf-8").split('resource = "sim"')
    addressed = (
        f'{part}resource = "TCPIP::127.0.0.1::{n}::SOCKET"'
        for n, part in enumerate(example[:-1], 1)
    )
    bench.write_text("".join(addressed) + example[-1], "utf-8")
    command = [
        CAPBENCH,
        "serve",
        "--bench",
        bench,
        "--data",
        folder / "data",
        "--port",
        "0",
        "--json",
    ]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as service:
        try:
            service.stdout.readline()
            time.sleep(SETTLE_S)
            family = [service, *service.children(recursive=True)]
            before = sum(sum(each.cpu_times()[:2]) for each in family)
            time.sleep(IDLE_S)
            return (sum(sum(each.cpu_times()[:2]) for each in family) - before) / IDLE_S
        finally:
            service.terminate()


def main() -> None:
    turns = [
        (seconds(CAPBENCH, "--help"), seconds(sys.executable, "-c", "import qcodes"))
        for _ in range(TURNS)
    ]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    print(
        f"capbench --help: {ours:.2f} s, {ours / theirs:.2f} of importing QCoDeS ({theirs:.2f} s)"
    )
    with TemporaryDirectory() as scratch:
        print(f"idle service: {idle_share(Path(scratch)):.2%} of a core")


if __name__ == "__main__":
    main()
