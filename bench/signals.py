"""The signals that ask capbench to stop."""

import signal


def stop_signals() -> list[int]:
    """Those that this system has. A hang-up that is ignored, as nohup arranges, stays so."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    return [
        getattr(signal, name)
        for name in names
        if name != "SIGHUP" or signal.getsignal(getattr(signal, name)) != signal.SIG_IGN
    ]
