"""The two ways in which a command fails without a traceback."""


class BadInput(Exception):
    """Exit status 2. The message names the file, the place, the cause and the cure."""


class RunFailed(Exception):
    """Exit status 1: the run or an instrument failed."""
