"""The bench file's [alerts]."""

from sequences.schema import Section


class AlertSettings(Section):
    urls: tuple[str, ...] = ()
