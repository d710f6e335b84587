"""Who is at the keyboard, for the record."""

import getpass


def user_name() -> str:
    """A scheduled task or a container may run under an account with no name."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "the terminal"
