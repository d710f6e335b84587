"""Secrets that a URL takes from the environment."""

import os
import re

VARIABLE = re.compile(r"\$\{(\w+)\}", re.ASCII)


def expand(url: str) -> str:
    """With each `${NAME}` taken from the environment."""
    for name in VARIABLE.findall(url):
        if not os.environ.get(name):
            raise ValueError(f"the environment variable {name} is not set")
    return VARIABLE.sub(lambda match: os.environ[match[1]].strip(), url)
