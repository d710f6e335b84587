"""The service's two tokens. They are made at the first start and stay the same."""

import hmac
import json
import os
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal, Self

from bench.errors import BadInput

TOKENS = "tokens.json"
Right = Literal["control", "read"]
_SHORTEST = 20


@dataclass(frozen=True)
class Tokens:
    control: str = field(repr=False)
    read: str = field(repr=False)

    @classmethod
    def load(cls, folder: Path) -> Self:
        path = folder / TOKENS
        try:
            tokens = cls(**json.loads(path.read_bytes()))
        except OSError as error:
            raise BadInput(
                f"{path}: {error.strerror}; run this as the user that the service runs as"
            ) from None
        except (ValueError, TypeError):
            tokens = cls("", "")
        if tokens.control == tokens.read or not all(map(_is_sound, (tokens.control, tokens.read))):
            raise BadInput(f"{path}: it is damaged; delete it, and the next start makes new tokens")
        return tokens

    @classmethod
    def load_or_make(cls, folder: Path) -> Self:
        path, draft = folder / TOKENS, folder / f"{TOKENS}.new"
        if not path.exists():
            fresh = cls(secrets.token_urlsafe(32), secrets.token_urlsafe(32))
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.unlink(missing_ok=True)
                private = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
                with os.fdopen(private, "w", encoding="ascii") as file:
                    json.dump(asdict(fresh), file, indent=2)
                    file.flush()
                    os.fsync(private)
                draft.replace(path)
            except OSError as error:
                raise BadInput(f"{path}: {error.strerror}; the folder must be writable") from None
        return cls.load(folder)

    def right_of(self, given: str) -> Right | None:
        offered = given.encode(errors="replace")
        if hmac.compare_digest(offered, self.control.encode()):
            return "control"
        return "read" if hmac.compare_digest(offered, self.read.encode()) else None


def link(url: str, token: str) -> str:
    """A browser never sends what follows the #, so the token reaches no log."""
    return f"{url}/#token={token}"


def _is_sound(token: object) -> bool:
    if not isinstance(token, str) or len(token) < _SHORTEST:
        return False
    return token.isascii() and token.replace("-", "").replace("_", "").isalnum()
