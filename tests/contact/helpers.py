import json
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from typer.testing import CliRunner

from bench.cli import app
from bench.errors import BadInput, RunFailed
from bench.files.bench_file import read_bench, with_resources
from bench.simulation.lab_spec import lab_spec
from bench.station.hardware import Hardware
from bench.station.prompts import Prompts
from drivers.roles import Bias
from simulators import Lab, PartSpec
from tests.support import small_bench

STARTER = Path(__file__).parents[2] / "config/starter"


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def command(*arguments, typed=""):
    """In this process, with the exit status that `main` would give."""
    result = CliRunner().invoke(app, list(map(str, arguments)), input=typed)
    status = {BadInput: 2, RunFailed: 1}.get(type(result.exception))
    if status is None and not isinstance(result.exception, SystemExit | None):
        raise result.exception
    err = result.stderr + (str(result.exception) if status else "")
    return Ran(status or result.exit_code, result.stdout, err)


@dataclass
class Served:
    """A lab that outlives each command, and that the bench file knows only by its addresses."""

    lab: Lab
    path: Path

    def run(self, name, *arguments, typed=""):
        return command(name, "--bench", self.path, "--json", *arguments, typed=typed)

    @contextmanager
    def instruments(self):
        prompts = Prompts(lambda facts: None, lambda: None)
        with closing(Hardware(read_bench(self.path).bench, self.lab.clock, prompts)) as hardware:
            yield hardware.instruments

    def leave_under_stress(self):
        with self.instruments() as named:
            named["scanner"].set_relays(close=[101, 102, 103, 104])
            named["ac"].switch_on(Bias(240, 1, 50))
            named["climate"].set_climate(85, 85)

    def supply_v(self, name="ac"):
        return self.lab.hands.read_supply(name)[0]


@contextmanager
def served(folder, changes=None):
    source = read_bench(small_bench(folder, changes))
    spec = lab_spec(source.bench, source.bench.instruments, attended=False)
    with (
        Lab(spec, seed=3, virtual=True) as lab,
        patch("bench.contact.session.RealClock", lambda: lab.clock),
        patch("bench.station.assembly.RealClock", lambda: lab.clock),
    ):
        part = (0.47e-6, 310, True, 135, 1500)
        lab.load("humid", {n: PartSpec("lot", f"U{n}", "thb-grade", *part) for n in range(1, 5)})
        path = folder / "served.toml"
        path.write_text(with_resources(source, lab.resources), encoding="utf-8")
        yield Served(lab, path)
