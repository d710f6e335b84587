"""The viewer on a real PostgreSQL mirror of two benches that use the same campaign name."""

from contextlib import closing

from bench.store.address import Address
from bench.store.mirror import Mirror
from bench.store.reader import Reader
from tests.store.postgres import cluster, url
from tests.support import simulation, small_bench, small_campaign
from tests.web.support import viewer_of

__all__ = ["cluster", "url"]


def test_it_shows_every_bench_as_that_benchs_own_viewer_does(tmp_path, url, recorded, shown):
    bench = small_bench(tmp_path, {"[instruments]\n": 'name = "second"\n[instruments]\n'})
    with simulation(bench, [small_campaign(tmp_path, name="open")], tmp_path / "data"):
        pass
    for folder in (recorded, tmp_path / "data"):
        with Reader.of_folder(folder) as own, closing(Mirror(own, Address.parse(url))) as mirror:
            mirror.catch_up()
    first = shown.get("/api/campaigns/open")["id"]
    with viewer_of(Reader.of_url(url)) as lab:
        overview = lab.api.get("/").text
        assert "bench / open" in overview
        assert "second / open" in overview
        assert "several campaigns" in lab.api.get("/api/campaigns/open").json()["error"]
        assert {each["bench"] for each in lab.get("/api/instruments")["instruments"]} == {
            "bench",
            "second",
        }
        for path in ("plots/monitor", "plots/conditions", "plots/readouts", "events"):
            path = f"/api/campaigns/{first}/{path}"
            assert lab.get(path) == shown.get(path)
        pages = ("conditions", "units", "life", "log", "unit?name=A1")
        for path in ("/log", "/alerts", "/metrics", *(f"/campaigns/{first}/{p}" for p in pages)):
            assert lab.api.get(path).status_code == 200, path
        older = lab.api.get("/api/events", params={"before": "90000000000.5_1_3"})
        assert older.json()["events"]
