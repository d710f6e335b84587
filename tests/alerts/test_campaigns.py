from contextlib import nullcontext

from bench.alerts.board import open_alerts, recent_alerts
from bench.alerts.service import Alerter
from tests.report.eventful import eventful, reading
from tests.support import simulation, small_bench, small_campaign


def test_a_simulation_records_its_alerts_and_sends_none(tmp_path_factory):
    data = eventful(tmp_path_factory)
    with reading(data) as (reader, _), reader.connect() as connection:
        alerts = recent_alerts(connection)
    kinds = [alert["kind"] for alert in alerts]
    assert {"excursion", "unit-failed", "instrument", "restart"} <= set(kinds)
    assert (kinds.count("trip"), kinds.count("finished"), kinds[0]) == (1, 1, "finished")
    assert alerts[0]["message"].startswith("small (simulated): completed, 12.0 of 12 stress hours")
    assert {(alert["delivered"], alert["open"]) for alert in alerts} == {(None, False)}
    with reading(data.with_name("held")) as (reader, _), reader.connect() as connection:
        assert [(a["kind"], a["campaign"]) for a in open_alerts(connection)] == [("trip", "small")]


def test_one_digest_a_day_at_local_time_also_across_restarts(tmp_path, web, mocker):
    mocker.patch("bench.station.assembly.sending_alerts", return_value=nullcontext())
    head = (
        f'time_zone = "Asia/Tokyo"\n[alerts]\nurls = ["json://{web.address}"]\n'
        'digest_at = "07:30"\ndisk_low = "0 MB"\n[instruments]\n'
    )
    bench = small_bench(tmp_path, {"[instruments]\n": head})
    with simulation(bench, [small_campaign(tmp_path)], tmp_path / "data") as opened:
        station, clock = opened.station, opened.station.clock
        start, now = clock.now(), mocker.patch.object(clock, "now")
        for hour in range(49):
            alerter = Alerter(station, virtual=False)
            for second in (0, 20):
                now.return_value = start + 3600 * hour + second
                alerter.look()
        mocker.stopall()
    digests = [message["message"] for message in web.messages if "digest" in message["title"]]
    assert len(digests) == 2
    assert all(" 07:" in text or " 08:" in text for text in digests)
    assert "JST  small (simulated): " in digests[0]
    assert "good: 0 of 2 failed" in digests[0]
