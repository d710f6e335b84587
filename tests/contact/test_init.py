from tests.contact.helpers import command
from tests.support import simulation


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "bench.toml").write_text("mine")
    first, second = (command("init", tmp_path, "--json").json for _ in range(2))
    assert (first["kept"], second["written"]) == (["bench.toml"], [])
    assert {"thb.toml", "starter/bench.toml"} <= set(first["written"])
    assert (tmp_path / "bench.toml").read_text() == "mine"
    assert command("init", tmp_path / "bench.toml").status == 2


def test_the_printed_commands_work_and_the_starter_runs_safely(tmp_path, monkeypatch):
    printed = command("init", tmp_path / "my lab").out
    monkeypatch.chdir(tmp_path / "my lab")
    lines = [line.split()[1:] for line in printed.splitlines() if line.startswith("  capbench ")]
    commands = {arguments[0]: arguments for arguments in lines}
    for name in ("check", "doctor", "correct"):
        assert command(*commands[name], typed="\n").status == 0
    _, campaign, _, bench, _, data = (tmp_path / "my lab" / word for word in commands["simulate"])
    with simulation(bench, [campaign], data) as opened:
        opened.run(until=lambda: opened.station.finished)
        (cell,) = opened.station.cells
        assert (cell.rig.progress.state, opened.world.lab.hazards) == ("completed", [])
        assert {each.verdict for each in cell.rig.progress.assessments.values()} == {"pass"}
