import os
import shutil
import ssl
import subprocess

import pytest

from bench.errors import BadInput, RunFailed
from bench.files.toml import MOST_BYTES
from bench.web.client import Client
from bench.web.gate import Access
from bench.web.server import Listening
from bench.web.tokens import TOKENS, Tokens
from tests.web.support import MARKUP, client, live_service, long_campaign

SHARED = Listening(allowed_hosts=("bench.lab.example",))


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("local")
        patch.setenv("CAPBENCH_STATE", str(folder))
        with live_service(folder) as service:
            yield service


def routes(service, method):
    fill = {"campaign": "x", "order": "pause", "prompt": "x", "alert": "x", "kind": "change"}
    paths = service.get("/openapi.json")["paths"]
    return [path.format(**fill) for path, methods in paths.items() if method in methods]


def test_every_change_needs_the_control_token(local):
    changes = [path for path in routes(local, "post") if path != "/api/session"]
    assert {"/api/all-off", "/api/campaigns"} < set(changes)
    for token, status in ((None, 401), ("wrong", 401), (local.tokens.read, 403)):
        with client(local.url, token) as stranger:
            assert {stranger.post(path).status_code for path in changes} == {status}
    assert not any("all bias off" in line for line in local.log())


def test_reading_on_loopback_needs_no_token(local):
    with client(local.url) as stranger:
        assert stranger.get("/api/campaigns").json() == {"campaigns": []}
        assert stranger.head("/healthz").status_code == 200
        assert local.tokens.control not in stranger.get("/").text


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_sites_are_refused_even_with_the_token(local, headers):
    assert local.api.post("/api/all-off", headers=headers).status_code == 403
    assert local.api.get("/api/campaigns", headers=headers).status_code == 403


def test_a_link_from_another_site_may_open_a_page(local):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert local.api.get("/", headers=link).status_code == 200
    assert local.api.post("/api/all-off", headers=link).status_code == 403


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "127.0.0.1@x", "192.0.2.1", "[::1", ""]
)
def test_foreign_host_headers_are_refused(local, host):
    assert local.api.get("/api/campaigns", headers={"Host": host}).status_code == 400


def test_listening_on_a_network_makes_reading_private():
    assert not Listening("localhost").names
    access = Access(Tokens("c", "r"), Listening("0.0.0.0").names)
    assert access.names
    assert access.knows("192.0.2.1")
    assert not access.knows("other.example")


def test_a_shared_service_needs_a_token_to_read_and_its_cookie_cannot_control(tmp_path):
    with live_service(tmp_path, SHARED) as service, client(service.url) as browser:
        paths = [*routes(service, "get"), "/", "/docs", "/openapi.json", "/static/../log"]
        assert {browser.get(path).status_code for path in paths} == {401}
        signing_in = {"Authorization": f"Bearer {service.tokens.control}"}
        cookie = browser.post("/api/session", headers=signing_in).headers["set-cookie"]
        assert "HttpOnly" in cookie
        assert service.tokens.control not in cookie
        assert browser.get("/api/campaigns").status_code == 200
        assert browser.post("/api/all-off").status_code == 401
        assert service.api.get("/", headers={"Host": "Bench.lab.example:1"}).status_code == 200


def test_bodies_have_a_limit_whether_or_not_they_state_their_length(local):
    too_much = b"#" * (MOST_BYTES + 1)
    for content in (too_much, iter([too_much])):
        response = local.api.post("/api/check", content=content)
        assert response.status_code == 413
        assert "1,000,000 bytes" in response.json()["error"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"\n[part]": 'units_from = "../bench.toml"\n[part]'}, "cannot read files"),
        ({'"240 VAC"': '"400 VAC"', '"310 VAC"': '"500 VAC"'}, "310"),
        ({"[part]": "[part"}, "not valid TOML"),
    ],
)
def test_an_upload_reads_no_file_and_exceeds_no_rating(local, changes, reason):
    response = local.api.post("/api/campaigns", content=long_campaign(changes))
    assert response.status_code == 400
    assert reason in response.json()["error"]
    assert local.get("/api/campaigns") == {"campaigns": []}


def test_pages_load_nothing_from_elsewhere_and_errors_stay_text(local):
    response = local.api.get("/campaigns/<b>x")
    assert response.status_code == 404
    assert "<b>x" not in response.text
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert "http" not in local.api.get("/docs").text.replace("HTTP", "")


def test_names_stay_text_on_every_page(shown):
    tabs = ("", "/conditions", "/units", "/life", "/log", "/files", f"/unit?name={MARKUP}")
    for path in ("/", "/log", *(f"/campaigns/open{tab}" for tab in tabs)):
        response = shown.api.get(path)
        assert response.status_code == 200, path
        assert MARKUP not in response.text
    assert "&lt;script&gt;" in response.text


def test_tokens_are_private_and_stay_the_same(tmp_path):
    first = Tokens.load_or_make(tmp_path)
    assert Tokens.load_or_make(tmp_path) == first
    assert first.control not in repr(first)
    assert os.name == "nt" or (tmp_path / TOKENS).stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("content", ["", "[]", '{"control": "", "read": ""}', '{"control": 1}'])
def test_damaged_tokens_open_nothing(tmp_path, content):
    (tmp_path / TOKENS).write_text(content)
    with pytest.raises(BadInput, match="delete it"):
        Tokens.load_or_make(tmp_path)


def certificate(folder, name):
    if not shutil.which("openssl"):
        pytest.skip("openssl makes the test's certificate, and is not installed")
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return cert, key


def test_tls_and_the_commands_trust_only_the_services_own_certificate(tmp_path):
    (cert, key), (other, other_key) = certificate(tmp_path, "own"), certificate(tmp_path, "other")
    with live_service(tmp_path, Listening(certificate=cert, key=key)) as service:
        assert service.url.startswith("https://")
        with client(service.url, verify=ssl.create_default_context(cafile=cert)) as browser:
            assert browser.get("/api/campaigns").status_code == 200
        commands = Client(service.folder)
        assert commands.get("/api/campaigns") == {"campaigns": []}
        object.__setattr__(commands.address, "certificate", other.read_text())
        with pytest.raises(RunFailed, match="not the certificate"):
            commands.get("/api/campaigns")
    with pytest.raises(BadInput, match="cannot be used for TLS"):
        Listening(certificate=cert, key=other_key).checked_certificate()
