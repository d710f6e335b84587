"""What is stored with a campaign so that no upgrade changes it, and what a user may change."""

import json
import tomllib
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection

from bench.errors import BadInput
from bench.files.campaign_file import CampaignFile
from bench.standards.presets import rules_for
from bench.store.campaigns import StoredCampaign, current_plan, current_requirements
from bench.store.facts import TermsStored
from bench.store.progress import load_outline
from sequences.campaign.model import Campaign
from sequences.journal.facts import ENDED, BiasProof
from sequences.plan.actions import Cycles, Stress, describe
from sequences.plan.planner import make_plan
from sequences.supervisor.revisions import stored_plan
from sequences.verdict.frozen import freeze
from sequences.verdict.requirements import requirements_of

CHANGEABLE = ("title", "notes", "room", "ramp", "watch", "safety")
"""The keys of a campaign file that do not define the test."""


def first_terms(campaign: Campaign, text: str) -> TermsStored:
    rules = rules_for(campaign)
    return TermsStored(freeze(campaign), freeze(rules) if rules else None, text)


def first_plans(campaign: Campaign) -> Iterator[tuple[str, object]]:
    for cell in campaign.cell_names:
        plan = make_plan(campaign, cell)
        yield cell, stored_plan(plan, requirements_of(campaign, plan))


def adoption(connection: Connection, stored: StoredCampaign) -> Iterator[tuple[str, object]]:
    """The same for a campaign of format 0001, which stored neither."""
    yield "", first_terms(stored.campaign, stored.start.campaign_text)
    for cell in stored.campaign.cell_names:
        progress = load_outline(connection, stored, cell)
        plan, mark = current_plan(connection, stored, cell), progress.step
        yield cell, stored_plan(plan, current_requirements(connection, stored, cell))
        if mark is None or progress.state in ENDED:
            continue
        action = plan.at((mark.block, mark.step))
        if action is None or describe(action) != mark.label:
            raise BadInput(
                f'the open campaign "{stored.name}" stopped in "{mark.label}", and this release '
                "plans something else there. Restore the backup that the upgrade has made, and "
                f"finish it with the release that began it ({stored.start.version})"
            )
        if isinstance(action, Stress | Cycles) or progress.stress_hours:
            yield cell, BiasProof(mark.block, mark.step, progress.stress_hours, "unrecorded")


def changed_keys(stored: StoredCampaign, source: CampaignFile) -> list[str]:
    """Where the user has changed the file. A new default or a corrected preset is no change."""
    text = stored.terms.campaign_text if stored.terms else stored.start.campaign_text
    before = _written(text, stored.start.definition)
    now = _written(source.file.text, source.definition)
    return [
        key
        for key in Campaign.model_fields
        if before.get(key) != now.get(key)
        and getattr(stored.campaign, key) != getattr(source.campaign, key)
    ]


def changed_terms(stored: StoredCampaign, source: CampaignFile, keys: list[str]) -> TermsStored:
    campaign = stored.campaign.model_copy(update={k: getattr(source.campaign, k) for k in keys})
    standard = stored.terms.standard if stored.terms else None
    return TermsStored(freeze(campaign), standard, source.file.text)


def _written(text: str, definition: str) -> dict[str, Any]:
    """With the units of a list that the file names."""
    filled = json.loads(definition)
    try:
        written = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return dict(filled)
    return written | {key: filled.get(key) for key in ("groups", "cells")}
