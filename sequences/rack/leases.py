"""Who may use a shared rack, chamber, supply or meter."""

from collections import defaultdict
from collections.abc import Callable, Collection

from sequences.waiting import UNTIL_WOKEN, Waits


class Leases:
    def __init__(self, on_release: Callable[[], None]) -> None:
        self._holders: defaultdict[str, set[str]] = defaultdict(set)
        self._wanted: dict[str, Collection[str]] = {}
        self._on_release = on_release

    def others_holding(self, owner: str, names: Collection[str]) -> dict[str, str]:
        return {name: min(others) for name in names if (others := self._holders[name] - {owner})}

    def blocking(self, owner: str) -> list[tuple[str, str]]:
        """What this owner waits for, and who has it."""
        return list(self.others_holding(owner, self._wanted.get(owner, ())).items())

    def holds(self, owner: str, name: str) -> bool:
        return owner in self._holders[name]

    def try_take(self, owner: str, names: Collection[str]) -> bool:
        """All or none, so that two owners never wait for each other."""
        if self.others_holding(owner, names):
            self._wanted[owner] = names
            return False
        self._wanted.pop(owner, None)
        self.seize(owner, names)
        return True

    def take(self, owner: str, names: Collection[str]) -> Waits[None]:
        while not self.try_take(owner, names):
            yield UNTIL_WOKEN

    def seize(self, owner: str, names: Collection[str]) -> None:
        """Hold these beside any other holder. After a restart, any rack may be on a meter."""
        for name in names:
            self._holders[name].add(owner)

    def release(self, owner: str, names: Collection[str]) -> None:
        self._wanted.pop(owner, None)
        held = [name for name in names if self.holds(owner, name)]
        for name in held:
            self._holders[name].discard(owner)
        if held:
            self._on_release()
