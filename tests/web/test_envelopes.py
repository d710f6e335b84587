import shutil

import numpy as np
import pytest

from bench.store import history, stretches
from bench.store.campaigns import find_campaign
from bench.store.envelopes import build_envelopes
from bench.store.reader import DATABASE
from bench.store.stretches import Source
from bench.store.writer import Store
from bench.web.plots import View, draw
from drivers.clock import RealClock
from sequences.journal.facts import Condition, Reading
from tests.support import simulation, small_bench, small_campaign

START, HOUR = 1.8e9, 3600
SPIKE_UTC = START + 103.3 * HOUR


def history_of_a_cell():
    """Sparse and dense hours, an outage, and a clock that is set back."""
    spans = [(0, 100, 600), (100, 106, 12), (150, 1000, 1800), (990, 1001, 200)]
    spans.append((1001, 1001.7, 10))
    times = np.concatenate([np.arange(a * HOUR, b * HOUR, step) for a, b, step in spans]) + START
    values = np.random.default_rng(0).normal(85, 0.3, len(times)).astype(np.float32)
    values[np.searchsorted(times[:2000], SPIKE_UTC)] = 140
    return times, values


TIMES, VALUES = history_of_a_cell()


def facts(which):
    for time_utc, value in zip(TIMES[which].tolist(), VALUES[which].tolist(), strict=True):
        phase = "excursion" if value > 100 else "counting"
        yield "main", time_utc, Condition(0, phase, value, *[None] * 3, 85, None, None, True, False)
        for unit, leakage_a, status in (("A2", value, "ok"), ("B1", 1e9, "transient")):
            reading = Reading(unit, None, "monitor", 0, "leakage_a", leakage_a, status, "", "")
            yield "main", time_utc, reading


@pytest.fixture(scope="module", params=["none", "part", "all"])
def filled(request, tmp_path_factory):
    """The same rows, with envelopes for none of them, for a part, and for all, built in steps."""
    folder = tmp_path_factory.mktemp("envelopes")
    with simulation(small_bench(folder), [small_campaign(folder)], folder / "run"):
        pass
    shutil.copy(folder / "run" / DATABASE, folder)
    with Store(folder, "bench", RealClock()) as store, pytest.MonkeyPatch.context() as patch:
        patch.setattr(stretches, "BATCH_ROWS", 500)
        with store.reader.connect() as connection:
            stored = find_campaign(connection, "small")
        for number, which in enumerate(np.array_split(np.arange(len(TIMES)), 3)):
            store.append_placed(stored.campaign_id, facts(which))
            if request.param == "all" or (request.param, number) == ("part", 0):
                build_envelopes(store)
        with store.reader.connect() as connection:
            yield connection, stored, request.param


@pytest.mark.parametrize("name", ["conditions", "monitor"])
@pytest.mark.parametrize("most_raw_rows", [100, 6000])
@pytest.mark.parametrize(
    ("start_h", "end_h"), [(-1, 1002), (90, 400), (95, 160), (103, 104), (110, 140), (985, 1002)]
)
def test_thinning_keeps_every_extreme(filled, monkeypatch, name, most_raw_rows, start_h, end_h):
    connection, stored, _ = filled
    monkeypatch.setitem(history._MOST_RAW_ROWS, name, most_raw_rows)
    source, start, end = Source(connection, stored, "main", name), start_h * HOUR, end_h * HOUR
    found = history.thinned(source, START + start, START + end, 100)
    column = source.series.index(
        ("leakage_a", "A2") if name == "monitor" else ("temperature_c", "")
    )
    low, high = found.low[:, column], found.high[:, column]
    assert len(found) <= 100
    in_view = (START + start <= TIMES) & (START + end >= TIMES)
    times, values = TIMES[in_view, None], VALUES[in_view, None]
    covers = (found.first_utc <= times) & (times <= found.last_utc)
    assert (covers & (low <= values) & (values <= high)).any(axis=1).all()
    assert np.isin([low, high], VALUES).all()
    assert (found.last_utc - found.first_utc <= (end - start) / 100 + 4 * HOUR).all()
    if name == "monitor":
        assert np.isnan(np.delete(found.high, column, axis=1)).all()


def test_a_wide_view_reads_few_rows_once_there_are_envelopes(filled, mocker):
    connection, stored, built = filled
    source, read = (
        Source(connection, stored, "main", "conditions"),
        mocker.spy(Source, "_stretches"),
    )
    assert history.extent(source) == (TIMES.min(), TIMES.max())
    history.thinned(source, TIMES.min(), TIMES.max(), 400)
    rows = sum(len(call.args[1]) for call in read.call_args_list)
    assert rows <= 23 if built == "all" else rows > len(TIMES) / 2


def test_the_plot_shows_the_spike_the_excursion_and_the_outage(filled):
    connection, stored, _ = filled
    (plot,) = draw("conditions", connection, View(stored, None, None, None, 0))
    assert np.nanmax(plot.series[0].traces["Temperature"]) == 140
    (excursion,) = [span for span in plot.spans if span[2] == "excursion"]
    assert excursion[0] <= SPIKE_UTC <= excursion[1]
    outage = START + 130 * HOUR
    assert any(start < outage < end for start, end, kind in plot.spans if kind == "gap")
