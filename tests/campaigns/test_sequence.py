"""The order of things within a short campaign, against the simulated world."""

import itertools

import pytest

from bench.errors import BadInput
from bench.files.reading import read_checked
from bench.results.summary import all_summaries
from bench.station.assembly import open_bench
from bench.store import tables
from tests.support import simulation, small_bench, small_campaign


def rows_of(opened, table):
    with opened.station.store.reader.connect() as connection:
        return connection.execute(table.select().order_by(table.c.id)).all()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    with simulation(small_bench(folder), [small_campaign(folder)], folder / "data") as opened:
        opened.run(until=lambda: opened.station.finished)
        opened.analyst.wait()
        yield opened


def test_it_heats_before_it_humidifies_and_dries_before_it_cools(finished):
    conditions = rows_of(finished, tables.conditions)
    assert all(row.temperature_c > 75 for row in conditions if row.humidity_pct > 60)
    last_hot = [row for row in conditions if row.temperature_c > 83][-1]
    assert last_hot.humidity_pct < 40
    assert conditions[-1].temperature_c == pytest.approx(23, abs=3)
    assert finished.world.account()["hazards"] == []


def test_the_bias_is_on_only_in_the_test_climate(finished):
    biased = [row for row in rows_of(finished, tables.conditions) if row.voltage_v]
    assert len(biased) > 100
    assert all(
        abs(row.temperature_c - 85) <= 2 and abs(row.humidity_pct - 85) <= 5 for row in biased
    )


def test_the_stress_clock_stands_during_readouts(finished):
    readouts = rows_of(finished, tables.readouts)
    assert [row.stress_hours for row in readouts] == pytest.approx([0, 0, 4, 8, 12, 12], abs=0.01)
    hot = [row for row in readouts if row.basis != "room"]
    for before, after in itertools.pairwise(hot):
        # Four insulation readings of a minute each lie between.
        assert after.time_utc - before.time_utc > 4 * 3600 + 240
    assert rows_of(finished, tables.gaps) == []


def test_the_model_is_updated_after_every_readout(finished):
    updates = [row for row in rows_of(finished, tables.analyses) if row.kind == "forecast"]
    assert sorted((row.readout, row.group_name) for row in updates) == [
        (readout, group) for readout in range(6) for group in ("good", "poor")
    ]


def test_a_failed_fit_does_not_stop_the_campaign(tmp_path, mocker):
    mocker.patch("bench.analysis.forecasts.forecast_group", side_effect=FloatingPointError("no"))
    with simulation(small_bench(tmp_path), [small_campaign(tmp_path)], tmp_path / "d") as opened:
        opened.run(until=lambda: opened.station.finished)
        opened.analyst.wait()
        with opened.station.store.reader.connect() as connection:
            (summary,) = all_summaries(connection)
        assert (summary["state"], summary["verdict"]) == ("completed", "pass")
        assert "model" in {row.kind for row in rows_of(opened, tables.events)}


def test_a_changed_campaign_does_not_carry_on_the_old_one(tmp_path):
    bench, data = small_bench(tmp_path), tmp_path / "data"
    with simulation(bench, [small_campaign(tmp_path)], data):
        pass
    with simulation(bench, [small_campaign(tmp_path, {"[part]": "# a remark\n[part]"})], data):
        pass
    changed = small_campaign(tmp_path, {"240 VAC": "250 VAC"})
    with pytest.raises(BadInput, match="different campaign"), simulation(bench, [changed], data):
        pass


@pytest.mark.parametrize("virtual", [True, False])
def test_rehearsals_and_real_runs_never_share_a_folder(tmp_path, virtual):
    bench_file, _ = read_checked(small_bench(tmp_path), [])
    with open_bench(bench_file, tmp_path / "data", virtual=virtual):
        pass
    with (
        pytest.raises(BadInput, match="another folder"),
        open_bench(bench_file, tmp_path / "data", virtual=not virtual),
    ):
        pass
