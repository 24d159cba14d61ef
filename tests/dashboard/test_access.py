"""Who may watch and who may control, through real uvicorn, and a real browser for other sites."""

import functools
import http.server
import json
import socket
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus

from dashboard.app import MAX_COMMAND_BYTES
from dashboard.server import serve
from mmnbase.problems import InputError
from tests.dashboard.stepped_run import study
from tests.dashboard.test_server import receive, watch

TOKEN = "a-token-for-tests"
ROUTES = ["/", "/api/state", "/api/codes", "/static/main.js", "/plotly.min.js"]
PAUSE = {"action": "pause"}


@pytest.fixture
def run():
    return study(["Fz"], ["pitch"])


@pytest.fixture
def url(run):
    with serve(run, 0) as links:
        yield links.control


def test_a_command_reaches_the_run_and_a_refusal_comes_back(run, url):
    assert httpx.post(f"{url}/api/control", json={"action": "note", "text": "naïve"}).status_code == 200
    assert run.commands == [("note", {"text": "naïve"})]
    run.refusal = "There is no sound."
    response = httpx.post(f"{url}/api/control", json=PAUSE)
    assert (response.status_code, response.json()) == (400, {"detail": run.refusal})


def test_what_is_no_command_never_reaches_the_run(run, url):
    for body, kind, status in [
        (json.dumps(PAUSE), "text/plain", 415),
        ("action=pause", "application/x-www-form-urlencoded", 415),
        ("", "application/json", 400),
        ('["pause"]', "application/json", 400),
        ('{"action": 1}', "application/json", 400),
        ('{"action": "note", "text": "\\ud800"}', "application/json", 400),
        ("[" * 10_000, "application/json", 400),
        (json.dumps(PAUSE).ljust(MAX_COMMAND_BYTES + 1), "application/json", 413),
        (iter([b" " * MAX_COMMAND_BYTES, b"{}"]), "application/json", 413),
    ]:
        response = httpx.post(f"{url}/api/control", content=body, headers={"Content-Type": kind})
        assert response.status_code == status, body
    assert httpx.get(f"{url}/api/control?action=pause").status_code == 405
    assert run.commands == []


def test_a_long_websocket_message_ends_that_connection(url):
    with watch(url) as viewer:
        viewer.send("x" * 2000)
        with pytest.raises(ConnectionClosedError, match="1009"):
            receive(viewer, "none")


def test_foreign_hosts_and_origins_are_refused(run, url):
    port = urlsplit(url).port
    for host, status in [(f"localhost:{port}", 200), ("site.invalid", 400), ("localhost.site.invalid", 400)]:
        assert httpx.get(f"{url}/api/state", headers={"Host": host}).status_code == status
    with socket.create_connection(("127.0.0.1", port)) as line, pytest.raises(InvalidStatus, match="403"):
        watch(f"http://site.invalid:{port}", sock=line, origin=f"http://site.invalid:{port}")
    for origin in ["http://site.invalid", "null", "http://127.0.0.1:1"]:
        assert httpx.get(f"{url}/api/state", headers={"Origin": origin}).status_code == 403
        assert httpx.post(f"{url}/api/control", json=PAUSE, headers={"Origin": origin}).status_code == 403
        with pytest.raises(InvalidStatus, match="403"):
            watch(url, origin=origin)
    assert run.commands == []


def test_another_site_in_the_browser_can_only_link_to_the_page(chromium, run, url, tmp_path):
    (tmp_path / "index.html").write_text(f'<a href="{url}">monitor</a><iframe src="{url}"></iframe>')
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as site, chromium.new_page() as page:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}")
        outcomes = page.evaluate(
            """async (url) => {
                const post = { method: "POST", body: '{"action": "start"}' };
                const headers = { "Content-Type": "application/json" };
                const outcomes = await Promise.allSettled([
                    fetch(`${url}/api/state`),
                    fetch(`${url}/api/control`, { ...post, headers }),
                    fetch(`${url}/api/control`, { ...post, mode: "no-cors" }),
                    new Promise((onopen, onerror) =>
                        Object.assign(new WebSocket(`${url.replace("http", "ws")}/ws`), { onopen, onerror })),
                ]);
                return outcomes.map(({ status }) => status);
            }""",
            url,
        )
        assert (outcomes, run.commands) == (["rejected"] * 4, [])
        assert page.frames[1].locator("#phase").count() == 0
        page.get_by_role("link").click()
        page.locator("#phase").wait_for()
        site.shutdown()


@pytest.mark.parametrize("token", [None, TOKEN])
def test_a_view_only_link_reads_everything_and_controls_nothing(run, token):
    with serve(run, 0, token=token) as links:
        assert {httpx.get(links.view + route).status_code for route in ROUTES} == {200}
        with watch(links.view) as viewer:
            viewer.send(json.dumps(PAUSE))
            receive(viewer, "pulse")
        assert httpx.post(f"{links.view}/api/control", json=PAUSE).status_code == 403
    assert run.commands == []
    assert TOKEN not in links.view


def test_a_token_is_needed_on_every_request(run):
    with serve(run, 0, token=TOKEN) as links:
        bare = links.control.removesuffix(f"/{TOKEN}")
        for url in [bare, f"{bare}/view", links.control[:-1], f"{links.control}x", f"{bare}/é"]:
            assert {httpx.get(url + route).status_code for route in ROUTES} == {403}
            assert httpx.post(f"{url}/api/control", json=PAUSE).status_code == 403
        with pytest.raises(InvalidStatus, match="403"):
            watch(bare)
        assert run.commands == []
        assert httpx.post(f"{links.control}/api/control", json=PAUSE).status_code == 200


@pytest.mark.parametrize("token", ["", "short", "long enough, but/no path"])
def test_a_weak_or_unfit_token_is_explained(run, token):
    with pytest.raises(InputError, match="--token"), serve(run, 0, token=token):
        pass


IN_A_NAMESPACE = """
import httpx, pytest
from dashboard.server import serve
from mmnbase.problems import InputError
from tests.dashboard.stepped_run import study

run, tokens, client = study(["Fz"], ["pitch"]), set(), httpx.Client(trust_env=False)
for port, host in enumerate(["192.0.2.1", "0.0.0.0"], 8000):
    with serve(run, port, host) as links:
        url, token = f"http://192.0.2.1:{port}", links.control.rpartition("/")[2]
        tokens.add(token)
        assert client.get(f"{url}/api/state").status_code == 403
        assert client.get(f"{url}/{token}/api/state").status_code == 200
        for name, status in [(httpx.URL(links.control).host, 200), ("site.invalid", 400)]:
            assert client.get(f"{url}/{token}/api/state", headers={"Host": name}).status_code == status
assert len(tokens) == 2
for host in ["192.0.2.2", "192.0.2.1:80", ""]:
    with pytest.raises(InputError, match="--host"), serve(run, 0, host):
        pass
"""


def test_beyond_loopback_a_token_is_made_and_required():
    setup = 'ip link set lo up && ip address add 192.0.2.1/32 dev lo && exec "$@"'
    isolated = ["unshare", "--map-root-user", "--net", "sh", "-c", setup, "sh"]
    try:
        subprocess.run([*isolated, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs unshare, ip and leave to make a network namespace")
    subprocess.run(
        [*isolated, sys.executable, "-c", IN_A_NAMESPACE], check=True, cwd=Path(__file__).parents[2]
    )
