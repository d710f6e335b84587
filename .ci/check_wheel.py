"""Installs capbench outside the checkout and uses it there: `python .ci/check_wheel.py [git]`.

By default it builds and installs the wheel; with `git` it installs the last commit from its URL.
"""

import json
import os
import re
import subprocess
import sys
import urllib.request
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]


def install(folder: Path, from_git: bool) -> Path:
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    source = f"git+{ROOT.as_uri()}"
    if not from_git:
        subprocess.run([sys.executable, *PIP, "wheel", "--no-deps", "-w", folder, ROOT], check=True)
        (source,) = map(str, folder.glob("capbench-*.whl"))
    subprocess.run([scripts / "python", *PIP, "install", "--no-compile", source], check=True)
    return scripts / "capbench"


def check_dashboard(capbench: Path) -> None:
    command = [capbench, "serve", "--data", "demo", "--port", "0", "--json"]
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with subprocess.Popen(command, stdout=subprocess.PIPE) as viewer:
        try:
            url = json.loads(viewer.stdout.readline())["url"].rstrip("/")
            page = fetch(f"{url}/campaigns/thb").read().decode()
            assets = re.findall(r'(?:src|href)="(/static/[^"]+)"', page)
            assert "thb-grade" in page
            assert assets
            assert all(fetch(url + asset).read() for asset in assets)
        finally:
            viewer.terminate()


def main() -> None:
    with TemporaryDirectory() as scratch:
        capbench = install(Path(scratch), sys.argv[1:] == ["git"])
        os.chdir(scratch)

        def run(arguments: str) -> str:
            command = [capbench, *arguments.split()]
            return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.decode()

        # The demo creates its database through the migrations.
        result = json.loads(run("demo --no-serve --data demo --json"))
        assert result["campaigns"][0]["state"] == "completed"
        assert result["simulation"]["hazards"] == []
        run("init lab")
        run("check lab/spreadsheet.toml --bench lab/bench.toml")
        run("report thb --data demo -o thb.html")
        run("report thb --data demo -o thb.pdf")
        run("export thb --data demo -o thb.xlsx")
        run("export thb --data demo -o thb.parquet")
        assert "thb-grade" in Path("thb.html").read_text("utf-8")
        assert Path("thb.pdf").read_bytes().startswith(b"%PDF")
        check_dashboard(capbench)
        os.chdir(ROOT)
    print("The installed package works.")


if __name__ == "__main__":
    main()
