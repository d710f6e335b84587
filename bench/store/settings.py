"""The bench file's keys about its data."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, PlainValidator

from bench.errors import BadInput
from bench.host.environment import expand
from bench.store.address import Address
from sequences.campaign.schema import Section, quantity

BACKUPS = "backups"


def _mirror_url(url: object) -> str:
    text = str(url)
    # The stored copy of the bench file hides a URL only as far as its closing quote.
    if not text.isprintable() or "'" in text or '"' in text:
        raise ValueError("write a quote in the address as %27 or %22")
    if not text.startswith("${"):
        Address.parse(text)
    return text


def _folder(text: object) -> str:
    if not isinstance(text, str) or not text.strip() or not text.isprintable():
        raise ValueError(r"this must be a folder; write a Windows path like 'D:\backups'")
    return text


def mirror_address(url: str) -> Address:
    """With each `${NAME}` taken from the environment."""
    try:
        return Address.parse(expand(url))
    except ValueError as error:
        raise BadInput(f"the mirror's address: {error}") from None


MirrorUrl = Annotated[str, PlainValidator(_mirror_url)]


class BackupSettings(Section):
    enabled: bool = True
    every_h: Annotated[float, quantity("h", 1 / 60, 1e4)] = Field(24.0, alias="every")
    keep: int = Field(7, ge=1, le=10_000)
    folder: Annotated[str, PlainValidator(_folder)] = BACKUPS

    def folder_for(self, data: Path) -> Path:
        return data / Path(self.folder).expanduser()
