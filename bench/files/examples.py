"""Where the example files are."""

from pathlib import Path


def examples_folder() -> Path:
    """A wheel carries `config/` inside `bench`; a checkout has it beside it."""
    package = Path(__file__).parents[1]
    packaged = package / "example_files"
    return packaged if packaged.is_dir() else package.parent / "config"
