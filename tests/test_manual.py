"""The manual's examples work, its links lead somewhere, and its commands exist."""

import re
import shlex

import pytest
import typer

from bench.cli import app
from bench.files.bench_file import read_bench
from bench.files.reading import read_checked
from tests.support import CONFIG, ROOT, capbench, capbench_json, small_bench, small_campaign

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def blocks(page, language):
    text = PAGES[ROOT / "docs" / page]
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_the_first_campaign_as_written(tmp_path):
    folder = tmp_path
    for line in "".join(blocks("first-campaign.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "cd":
            folder /= arguments[0]
        else:
            last = capbench(*arguments, cwd=folder)
    assert (folder / "first-thb.pdf").read_bytes().startswith(b"%PDF")
    assert "A5" in last.stdout


@pytest.mark.parametrize("text", blocks("campaign-file.md", "toml"), ids=lambda t: t.split()[2])
def test_campaign_examples_pass_the_check(tmp_path, text):
    path = tmp_path / text.split()[2]
    path.write_text(text, "utf-8")
    _, (source,) = read_checked(CONFIG / "bench.toml", [path])
    assert source.campaign.name == path.stem


def test_mirror_and_alert_examples_are_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("LAB_PASSWORD", "x")
    monkeypatch.setenv("MAIL_PASSWORD", "x")
    monkeypatch.setenv("TEAMS_URL", "json://127.0.0.1/hook")
    monkeypatch.setenv("HEARTBEAT_URL", "http://127.0.0.1/beat")
    path = tmp_path / "bench.toml"
    path.write_text(blocks("data.md", "toml")[0] + blocks("alerts.md", "toml")[0], "utf-8")
    bench = read_bench(path).bench
    assert bench.mirror
    assert len(bench.alerts.urls) == 2


def test_the_fault_file_example_runs(tmp_path):
    faults = tmp_path / "faults.toml"
    faults.write_text(blocks("rehearsing.md", "toml")[0].replace('"62 h"', '"6 h"'), "utf-8")
    files = (small_campaign(tmp_path), "--bench", small_bench(tmp_path), "--faults", faults)
    result = capbench_json("simulate", *files, "--data", tmp_path / "data")
    assert "door_open" in {fault["kind"] for fault in result["simulation"]["faults"]}


@pytest.mark.parametrize("page", ["forecasts.md", "life-models.md"])
def test_python_examples_run(page, capsys):
    (code,) = blocks(page, "python")
    exec(code, {})
    assert "estimate=" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in slugs, f"{target}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_commands_and_flags_exist(page):
    for line in re.findall(r"(?:^ *(?:\$ )?|`)capbench ([a-z][^`#\n]*)", PAGES[page], re.MULTILINE):
        command, words = typer.main.get_command(app), line.split()
        while hasattr(command, "commands") and words and words[0] in command.commands:
            command = command.commands[words.pop(0)]
        if flags := set(re.findall(r"(?<!\S)\[?(--[a-z-]+)", line)) - {"--help"}:
            assert flags <= {name for option in command.params for name in option.opts}, line
