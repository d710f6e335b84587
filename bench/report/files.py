"""A campaign's report as HTML or as PDF, for the command and for downloads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib

from bench.report.conditions import conditions_blocks
from bench.report.content import Report, Section
from bench.report.deviations import deviations_blocks
from bench.report.drawing import STYLE
from bench.report.instruments import instruments_blocks, origin_blocks
from bench.report.life import life_blocks
from bench.report.method import method_blocks, parts_blocks
from bench.report.remarks import remarks_on
from bench.report.results import results_blocks
from bench.report.source import Source
from bench.report.summary import summary_blocks
from bench.store.campaigns import StoredCampaign
from bench.store.reader import Reader

# Matplotlib's settings and fonts belong to the whole process.
_one_at_a_time = threading.Lock()


def report_html(reader: Reader, stored: StoredCampaign) -> str:
    """One file, with no script and nothing to fetch."""
    from bench.report.html_file import as_html

    with _styled():
        return as_html(report_of(reader, stored))


def report_pdf(reader: Reader, stored: StoredCampaign) -> bytes:
    from bench.report.pdf_file import as_pdf

    with _styled():
        return as_pdf(report_of(reader, stored))


def report_of(reader: Reader, stored: StoredCampaign) -> Report:
    source = Source(reader, stored)
    sections = {
        "Summary": summary_blocks(source, remarks_on(source)),
        "Parts": parts_blocks(source),
        "Method": method_blocks(source),
        "Conditions achieved": conditions_blocks(source),
        "Interruptions and deviations": deviations_blocks(source),
        "Results": results_blocks(source),
        "Predictions": life_blocks(source),
        "Instruments and calibration": instruments_blocks(source),
        "Software and files": origin_blocks(source),
    }
    marks = {
        "SIMULATED DATA": stored.start.simulated,
        "INTERIM REPORT": not source.ended,
        "IMPORTED DATA": source.imported,
    }
    return Report(
        source.campaign.title or stored.name,
        f"{stored.name} · data up to {source.when(source.last_utc, '%Y-%m-%d %H:%M %Z')}",
        [mark for mark, applies in marks.items() if applies],
        [Section(title, blocks) for title, blocks in sections.items() if blocks],
    )


@contextmanager
def _styled() -> Iterator[None]:
    with _one_at_a_time, matplotlib.rc_context(STYLE):
        warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
        yield
