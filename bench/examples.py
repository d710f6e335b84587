"""Where the example files are."""

from pathlib import Path


def examples_folder() -> Path:
    """A wheel carries `config/` inside this package; a checkout has it beside it."""
    packaged = Path(__file__).with_name("example_files")
    return packaged if packaged.is_dir() else Path(__file__).parents[1] / "config"
