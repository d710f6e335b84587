"""The bench file's keys about its data."""

from sequences.schema import Section

MirrorUrl = str


class BackupSettings(Section):
    keep: int = 7
