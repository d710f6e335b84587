"""Starting another process of capbench's own."""

import sys
from pathlib import Path

HANG_LIMIT_S = 120.0
"""A worker that takes no step for this long is ended by its guard."""


def python_calling(module: str) -> list[str]:
    """A command for the module's `main`, which no folder in the user's directory can shadow."""
    root = str(Path(__file__).parents[2])
    code = f"import sys; sys.path.append({root!a}); from {module} import main; main()"
    return [sys.executable, "-P", "-c", code]
