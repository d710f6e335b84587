import json

import pytest

from bench.alerts.sending import send, send_now
from bench.cli.report import send_test_alert
from bench.errors import BadInput, RunFailed
from bench.files.bench_file import read_bench
from tests.alerts.servers import mail_server
from tests.support import small_bench


def _bench(folder, settings):
    return small_bench(folder, {"[instruments]\n": f"[alerts]\n{settings}\n[instruments]\n"})


def test_names_stay_text_in_a_mail():
    with mail_server() as server:
        url = f"mailto://127.0.0.1:{server.port}?from=bench@example.com&to=lab@example.com"
        problem = send(url, "Trip: µ\r\nBcc: other@example.com", "<script>ΔC</script>", "alarm")
    (mail,) = server.mails
    assert (problem, server.recipients, mail["Bcc"]) == (None, ["lab@example.com"], None)
    assert mail["Subject"].split() == ["Trip:", "µ", "Bcc:", "other@example.com"]
    html = mail.get_body(("html",))
    assert html is None or "<script>" not in html.get_content()
    assert "ΔC" in mail.get_body().get_content()
    assert "could not be reached" in send(url, "again", "the server has gone", "info")


def test_a_message_needs_no_database(tmp_path, web):
    urls = f'urls = ["json://{web.address}/broken", "json://{web.address}"]'
    settings = read_bench(_bench(tmp_path, urls)).bench.alerts
    assert send_now(settings, "Down", "It died.") == ["URL 1 (json): the server answered HTTP 500"]
    assert [(m["title"], m["type"]) for m in web.messages] == [("Down", "failure")]


def test_the_test_alert_tells_of_each_url(tmp_path, web, capsys):
    urls = f'urls = ["json://{web.address}", "json://{web.address}/broken"]'
    bench = _bench(tmp_path, f'{urls}\nheartbeat = "http://{web.address}/ping"')
    with pytest.raises(RunFailed, match=r"nothing reached URL 2 \(json\)"):
        send_test_alert(bench, as_json=True)
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert [line["delivered"] for line in lines] == [True, False, True]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('urls = ["me:hunter2@example.com"]', "not a URL"),
        ('urls = ["nonsense://me:hunter2@example.com"]', "Apprise does not understand"),
        ('urls = "json://me:hunter2@127.0.0.1"', "must be a list"),
        ('urls = [["json://me:hunter2@127.0.0.1"]]', "not a URL"),
        ('urls = ["json://me:a\'hunter2@127.0.0.1"]', "%27"),
        ('heartbeat = ["http://127.0.0.1/hunter2"]', "not a URL"),
        ('heartbeat = "ftp://127.0.0.1/hunter2"', "http://"),
        ('digest_at = "25:00"', "08:00"),
        ("disk_low = 5", "500 MB"),
    ],
)
def test_a_mistake_is_named_without_its_secret(tmp_path, settings, cause):
    with pytest.raises(BadInput, match=cause) as refusal:
        read_bench(_bench(tmp_path, settings))
    assert "line 3" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "settings",
    [
        "urls = [\"json://me:hunter2@127.0.0.1\", 'json://127.0.0.1/a b#hunter2']",
        'heartbeat = "HTTPS://127.0.0.1/hunter2"',
        'urls = ["${HOOK}"]  # json://127.0.0.1/hunter2',
    ],
)
def test_the_stored_bench_file_holds_no_secret(tmp_path, settings):
    assert "hunter2" not in read_bench(_bench(tmp_path, settings)).public_text
