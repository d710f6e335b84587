"""Is the database whole, and is its disk fit for it?"""

import re
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from bench.store.reader import open_to_read

_STEPS_BETWEEN_LOOKS = 1_000_000
_MOUNTS = Path("/proc/mounts")
_NETWORK_TYPE = re.compile(r"nfs\d?|cifs|smb\w*|9p|afs|ceph|davfs|fuse\.(sshfs|glusterfs|rclone)")
_SYNCED_FOLDER = re.compile(r"OneDrive( - .*)?|Dropbox( \(.*\))?|Google Drive|My Drive|Nextcloud")
_WINDOWS_REMOTE_DRIVE = 4


def check_ends(db: sqlite3.Connection) -> None:
    """Read both ends of every table, where the next writes go. It takes no longer as they grow."""
    for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        for order in ("ASC", "DESC"):
            db.execute(f'SELECT * FROM "{name}" ORDER BY rowid {order} LIMIT 1').fetchall()


def find_damage(path: Path, cancelled: Callable[[], bool] = lambda: False) -> str | None:
    """Read every page and index. Raises `sqlite3.OperationalError` if that cannot be finished."""
    try:
        with closing(open_to_read(path)) as db:
            db.set_progress_handler(cancelled, _STEPS_BETWEEN_LOOKS)
            (finding,) = db.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.OperationalError:
        raise
    except sqlite3.DatabaseError as error:
        return str(error)
    return None if finding == "ok" else str(finding).splitlines()[-1]


def unfit_place(folder: Path) -> str | None:
    """A warning, if SQLite's locks cannot be relied on in this folder."""
    folder = folder.resolve()
    if _on_network_drive(folder):
        kind = "on a network drive"
    elif any(_SYNCED_FOLDER.fullmatch(part) for part in folder.parts):
        kind = "in a folder that is synchronised with a cloud"
    else:
        return None
    return (
        f"{folder} is {kind}, where the database can be locked or damaged. "
        "Keep --data on a local disk, and put the backups there instead"
    )


def _on_network_drive(folder: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == _WINDOWS_REMOTE_DRIVE)
    try:
        lines = _MOUNTS.read_text(errors="replace").splitlines()
    except OSError:
        return False
    types = {Path(m[1].replace(r"\040", " ")): m[2] for m in map(str.split, lines) if len(m) > 2}
    nearest = next((types[place] for place in (folder, *folder.parents) if place in types), "")
    return bool(_NETWORK_TYPE.fullmatch(nearest))
