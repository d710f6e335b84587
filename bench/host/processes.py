"""Starting another process of capbench's own."""

import sys
from pathlib import Path


def python_calling(module: str) -> list[str]:
    """A command for the module's `main`, which no folder in the user's directory can shadow."""
    root = str(Path(__file__).parents[2])
    code = f"import sys; sys.path.append({root!a}); from {module} import main; main()"
    return [sys.executable, "-P", "-c", code]
