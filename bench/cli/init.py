"""`capbench init`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.output import JsonFlag, print_json
from bench.errors import BadInput
from bench.files.examples import examples_folder

commands = typer.Typer()

_PAIR = "starter/first-thb.toml --bench starter/bench.toml"
_NEXT = f"""\
  capbench check {_PAIR}
  capbench simulate {_PAIR} --data rehearsal

Then describe your own instruments in starter/bench.toml, and your test in starter/first-thb.toml:

  capbench doctor --bench starter/bench.toml
  capbench correct --bench starter/bench.toml --data data
  capbench run {_PAIR} --data data

bench.toml is a fully automatic lab, on which the other example campaigns run."""


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    as_json: JsonFlag = False,
) -> None:
    """Write commented example files to start from. Nothing is overwritten."""
    examples = examples_folder()
    written: list[str] = []
    kept: list[str] = []
    for source in sorted(path for path in examples.rglob("*") if path.is_file()):
        name = source.relative_to(examples)
        (written if _copy_if_new(source, folder / name) else kept).append(name.as_posix())
    if as_json:
        print_json({"folder": str(folder), "written": written, "kept": kept})
        return
    if written:
        print(f"Wrote to {folder}: {', '.join(written)}")
    if kept:
        print(f"Left as they are: {', '.join(kept)}")
    print(f'\nRehearse the starter test on simulated instruments:\n\n  cd "{folder}"\n{_NEXT}')


def _copy_if_new(source: Path, target: Path) -> bool:
    if target.exists() or target.is_symlink():
        return False
    content = source.read_bytes()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise BadInput(f"{target.parent}: {error.strerror}; choose another folder") from None
    return True
