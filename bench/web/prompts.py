"""The questions that wait for the operator."""

import json
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, exists

from bench.store.tables import answers, prompts, runs
from bench.web.site import Site


def open_prompts(site: Site, connection: Connection) -> list[dict[str, Any]]:
    """Oldest first. A live bench is asked itself, as its database may be what has failed."""
    if site.control:
        return [
            {"id": key, "asker": q.asker, "text": q.text, "fields": list(map(asdict, q.fields))}
            for key, q in site.control.station.prompts.open_questions().items()
        ]
    latest_runs = {
        row.bench: row.run_id for row in connection.execute(runs.select().order_by(runs.c.id))
    }
    query = prompts.select().where(
        prompts.c.run_id.in_(latest_runs.values()),
        ~exists().where(answers.c.prompt_id == prompts.c.prompt_id),
    )
    return [
        {"id": p.prompt_id, "asker": p.asker, "text": p.text, "fields": json.loads(p.fields)}
        for p in connection.execute(query.order_by(prompts.c.time_utc))
    ]
