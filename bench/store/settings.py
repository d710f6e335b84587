"""The bench file's keys about its data."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, PlainValidator

from bench.store.address import Address
from sequences.schema import Section, quantity

BACKUPS = "backups"


def _mirror_url(url: object) -> str:
    Address.parse(str(url))
    return str(url)


def _folder(text: object) -> str:
    if not isinstance(text, str) or not text.strip() or not text.isprintable():
        raise ValueError(r"this must be a folder; write a Windows path like 'D:\backups'")
    return text


MirrorUrl = Annotated[str, PlainValidator(_mirror_url)]


class BackupSettings(Section):
    enabled: bool = True
    every_h: Annotated[float, quantity("h", 1 / 60, 1e4)] = Field(24.0, alias="every")
    keep: int = Field(7, ge=1, le=10_000)
    folder: Annotated[str, PlainValidator(_folder)] = BACKUPS

    def folder_for(self, data: Path) -> Path:
        return data / Path(self.folder).expanduser()
