"""Fills in what a campaign file leaves to its standard."""

from typing import Any

from bench.standards.presets import PRESETS
from sequences.campaign.model import Part
from sequences.campaign.schema import suggest


def with_standard(data: dict[str, Any], parts: list[Part]) -> dict[str, Any]:
    """The file's own keys win. Raises ValueError."""
    name = str(data["standard"]).lower()
    if name not in PRESETS:
        raise ValueError(f'there is no preset "{data["standard"]}"; {suggest(name, PRESETS)}')
    all_rules = [PRESETS[name](part) for part in parts]
    rules, own = all_rules[0], data.get("limits", {})
    for key, limit in rules.limits.items():
        if key not in own and any(other.limits[key] != limit for other in all_rules):
            raise ValueError(
                f"its limit on {key} differs between these parts; "
                f"test them apart, or set {key} under [limits]"
            )
    tolerance = {}
    if exposure := rules.exposure:
        tolerance = {"temperature": f"{exposure.tolerance_k:g} K"}
        tolerance |= (
            {"humidity": f"{exposure.tolerance_pct:g} %RH"} if exposure.tolerance_pct else {}
        )
    return data | {
        "standard": name,
        "measure": data.get("measure", rules.measure),
        "limits": {key: limit.written for key, limit in rules.limits.items()} | own,
        "tolerance": tolerance | data.get("tolerance", {}),
    }
