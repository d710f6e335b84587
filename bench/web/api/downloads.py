"""Exports and reports."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from bench.web.api.common import REFUSALS, CampaignKey
from bench.web.site import TheSite

router = APIRouter(tags=["Downloads"], responses=REFUSALS)
_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "html": "text/html",
    "pdf": "application/pdf",
}
_CHUNK_BYTES = 2**20


@router.get("/api/campaigns/{campaign}/export", response_class=Response)
def export(
    site: TheSite,
    campaign: CampaignKey,
    file_format: Annotated[Literal["csv", "xlsx", "parquet"], Query(alias="format")] = "csv",
    table: Annotated[str | None, Query(description="As `capbench export --table`.")] = None,
) -> Response:
    """The readings, or another table. A workbook has a sheet for each table."""
    from bench.export.files import csv_chunks, export_to_file

    stored = site.find(campaign)

    def through_a_file() -> Iterator[bytes]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"export.{file_format}")
            export_to_file(site.reader, stored, path, file_format, table)
            yield b""
            with path.open("rb") as file:
                yield from iter(lambda: file.read(_CHUNK_BYTES), b"")

    if file_format == "csv":
        chunks = csv_chunks(site.reader, stored, table)
    else:
        # The file is made before the answer begins, so that a failure can still be told.
        next(chunks := through_a_file())
    name = f"{stored.name}-{table}" if table else stored.name
    return StreamingResponse(chunks, 200, _as_file(name, file_format), _MEDIA_TYPES[file_format])


@router.get("/api/campaigns/{campaign}/report", response_class=Response)
def report(
    site: TheSite,
    campaign: CampaignKey,
    file_format: Annotated[Literal["html", "pdf"], Query(alias="format")] = "html",
) -> Response:
    """The test report, as the campaign stands now."""
    from bench.report.files import report_html, report_pdf

    stored = site.find(campaign)
    content = (report_html if file_format == "html" else report_pdf)(site.reader, stored)
    headers = _as_file(f"{stored.name}-report", file_format)
    return Response(content, 200, headers, _MEDIA_TYPES[file_format])


def _as_file(stem: str, suffix: str) -> dict[str, str]:
    name = re.sub(r"[^\w -]", "_", stem) + f".{suffix}"
    plain = name.encode("ascii", "replace").decode().replace("?", "_")
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}"
    return {"Content-Disposition": disposition}
