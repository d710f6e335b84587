import csv
import io
import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bench.results.summary import all_summaries
from bench.store.campaigns import find_campaign
from bench.store.reader import Reader
from bench.web.logbook import log_page
from bench.web.present import campaign_hours_left, cells_now
from bench.web.words import duration
from tests.support import simulation, small_bench, small_campaign


def plots(service, campaign, kind, **query):
    found = service.get(f"/api/campaigns/{campaign}/plots/{kind}", **query)["plots"]
    return {plot["title"]: plot for plot in found}


def test_the_api_gives_what_status_gives(shown, recorded):
    with Reader.of_folder(recorded) as reader, reader.connect() as connection:
        expected = json.loads(json.dumps({"campaigns": all_summaries(connection)}))
    assert shown.get("/api/campaigns") == shown.get("/api/campaigns") == expected


def test_a_viewer_changes_nothing(shown):
    for path in ("/api/all-off", "/api/campaigns/open/abort"):
        assert "read-only" in shown.api.post(path).json()["error"]
    assert "All bias off" not in shown.api.get("/").text


def test_a_stopped_campaign_is_unhealthy_in_healthz_and_metrics(shown):
    assert [each["kind"] for each in shown.api.get("/healthz").json()["problems"]] == ["stopped"]
    families = text_string_to_metric_families(shown.api.get("/metrics").text)
    samples = {family.name: family.samples for family in families}
    assert samples["capbench_healthy"][0].value == 0
    (hours,) = samples["capbench_stress_hours"]
    assert hours.labels["campaign"] == "open"
    assert hours.value == shown.get("/api/campaigns/open")["stress_hours"]
    assert [s.labels["state"] for s in samples["capbench_state"] if s.value] == ["stopped"]


def test_hot_and_room_readouts_are_different_series(shown):
    plot = plots(shown, "open", "readouts", unit="A1")["Capacitance at 1 kHz"]
    room, hot = plot["series"]
    assert (room["note"], room["marker"], room["x"]) == ("read at room", "open", [0])
    assert (hot["marker"], hot["x"]) == ("filled", pytest.approx([0, 50, 100, 150, 200, 250], 1e-3))
    rows = csv.DictReader(io.StringIO(shown.api.get("/api/campaigns/open/export").text))
    wanted = ("A1", "capacitance_f", "ok")
    stored = [float(r["value"]) for r in rows if (r["unit"], r["quantity"], r["status"]) == wanted]
    assert room["traces"]["A1"] + hot["traces"]["A1"] == pytest.approx(stored, 1e-5)


def test_a_units_band_ends_on_its_stored_forecast(shown):
    plot = plots(shown, "open", "change", unit="B1")["Capacitance change"]
    forecast = shown.get("/api/campaigns/open")["units"][2]["forecast"]["change_pct_at"]
    (band,) = plot["bands"]
    assert plot["limits"] == [[-10, "limit −10 %"]]
    assert band["x"][-1] == 400
    ends = (band["lower"][-1], band["upper"][-1])
    assert ends == pytest.approx((forecast["lower"], forecast["upper"]), 1e-3)


def test_conditions_have_their_tolerance_and_say_when_the_bias_was_off(shown):
    found = plots(shown, "ended", "conditions", cell="hot/1")
    (band,) = found["Temperature"]["bands"]
    assert (93, 97) in zip(band["lower"], band["upper"], strict=True)
    assert max(filter(None, found["Bias"]["bands"][0]["upper"])) == pytest.approx(244.8)
    assert [kind for _, _, kind in found["Bias"]["spans"]].count("off") >= 6


def test_current_under_ac_is_never_called_leakage(shown):
    assert list(plots(shown, "ended", "monitor")) == ["Capacitive current under bias"]


def test_the_weibull_line_passes_through_the_characteristic_life(shown):
    found = plots(shown, "ended", "life")
    (fit,) = shown.get("/api/campaigns/ended")["models"]["life"]
    assert "Life of poor against temperature" in found
    lines = [series for series in found["Weibull plot of poor"]["series"] if series["line"]]
    for line, cell in zip(lines, fit["cells"], strict=True):
        for hours, height in zip(line["x"], *line["traces"].values(), strict=True):
            eta = cell["characteristic_life_hours"]
            assert (hours / eta) ** fit["beta"] == pytest.approx(2.718281828**height)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/campaigns/opne", 404),
        ("/api/campaigns/open/plots/change?unit=Z9", 404),
        ("/api/campaigns/open/plots/monitor?start=5&end=1", 400),
        ("/api/campaigns/open/plots/monitor?start=nan&end=inf", 400),
        ("/api/campaigns/open/plots/monitor?start=0&end=1", 200),
        ("/api/campaigns/ended/plots/conditions?cell=mild&unit=A2", 404),
        ("/api/campaigns/open/export?table=nothing", 400),
        ("/api/campaigns/open/export?table=nothing&format=parquet", 400),
        ("/api/events?before=x", 400),
        ("/campaigns/open/conditions?cell=none", 404),
        ("/campaigns/open/unit", 400),
        ("/campaigns/open/nothing", 404),
    ],
)
def test_bad_queries_are_explained(shown, path, status):
    assert shown.api.get(path).status_code == status


@pytest.mark.parametrize(
    ("path", "name", "begins"),
    [
        ("export?format=xlsx", "open.xlsx", b"PK"),
        ("export?format=parquet", "open.parquet", b"PAR1"),
        ("export?table=events", "open-events.csv", b"campaign,"),
        ("export?table=conditions", "open-conditions.csv", b"campaign,"),
    ],
)
def test_downloads(shown, path, name, begins):
    response = shown.api.get(f"/api/campaigns/open/{path}")
    assert f'attachment; filename="{name}"' in response.headers["content-disposition"]
    assert response.content.startswith(begins)


def test_reports_are_downloads(shown, mocker):
    mocker.patch("bench.report.files.report_html", autospec=True, return_value="<p>µ")
    mocker.patch("bench.report.files.report_pdf", autospec=True, return_value=b"%PDF")
    assert shown.api.get("/api/campaigns/open/report").text == "<p>µ"
    pdf = shown.api.get("/api/campaigns/open/report?format=pdf")
    assert (pdf.content, pdf.headers["content-type"]) == (b"%PDF", "application/pdf")


def test_pages_of_the_log_lose_and_repeat_nothing(recorded):
    with Reader.of_folder(recorded) as reader, reader.connect() as connection:
        whole, paged, before = log_page(connection, None, size=10_000)["events"], [], None
        while before or not paged:
            page = log_page(connection, None, before, size=2)
            paged, before = paged + page["events"], page["older"]
    assert len(whole) > 10
    assert paged == whole


def test_the_predicted_end_comes_true(tmp_path):
    campaign = small_campaign(tmp_path, {'"12 h"': '"30 h"', '"4 h"': '"15 h"'})
    with simulation(small_bench(tmp_path), [campaign], tmp_path / "data") as opened:
        station, predicted = opened.station, []
        progress = station.cells[0].rig.progress
        for hours in (5, 25):
            opened.run(until=lambda hours=hours: progress.stress_hours > hours)
            with station.store.reader.connect() as connection:
                now = station.clock.now()
                cells = cells_now(connection, find_campaign(connection, "small"), now)
            predicted.append(now / 3600 + campaign_hours_left(cells))
        opened.run(until=lambda: station.finished)
        assert predicted == pytest.approx([station.clock.now() / 3600] * 2, abs=2)


@pytest.mark.parametrize(
    ("hours", "words"),
    [(0.01, "36 s"), (0.5, "30 min"), (0.9999, "1 h"), (2.5, "2 h 30 min"), (49, "2 d 1 h")],
)
def test_durations(hours, words):
    assert duration(hours) == words
