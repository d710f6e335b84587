"""The two ways in which a command fails without a traceback."""


class BadInput(Exception):
    """Exit status 2. Its message says where the mistake is, and how to mend it."""


class RunFailed(Exception):
    """Exit status 1: the run or an instrument failed."""
