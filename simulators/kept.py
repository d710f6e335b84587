"""State that outlives the process."""

from typing import Any

_PLAIN = (bool, int, float, str, list, dict, set, type(None))


class Kept:
    """Public attributes of plain types are state. Objects, tuples and private names are wiring."""

    def save(self) -> dict[str, Any]:
        return {
            name: sorted(value) if isinstance(value, set) else value
            for name, value in vars(self).items()
            if isinstance(value, _PLAIN) and not name.startswith("_")
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for name, value in saved.items():
            setattr(self, name, set(value) if isinstance(getattr(self, name), set) else value)
