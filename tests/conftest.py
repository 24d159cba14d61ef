"""Fixtures and rules that hold for the whole suite."""

import os
import re
import tempfile
import uuid
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # before any test loads NumPy
    os.environ.setdefault(name, "1")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# The marker, the warning, and the count that `mmnlive play` prints.
REPORTED_UNDERRUN = re.compile(rb"mmnlive/underrun|audio underrun|Underruns: [1-9]", re.IGNORECASE)
WITNESSES = pytest.StashKey()
PROVOKED = pytest.StashKey()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep LSL on this computer, and apart from any other streams on it."""
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    lsl_config = Path(folder.name) / "lsl_api.cfg"
    # liblsl finds streams on 32 ports only, which other runs on this computer may fill.
    base_port = 20_000 + os.getpid() % 300 * 32
    lsl_config.write_text(
        f"[ports]\nIPv6 = disable\nBasePort = {base_port}\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n[log]\nlevel = -2\n"
    )
    os.environ["LSLAPICFG"] = str(lsl_config)
    os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # and leave the desktop's power settings alone


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A virtual machine stalls now and then. Try again only if mmnlive reported that as an underrun."""
    for item in items:
        if "audio_server" in item.fixturenames:
            item.add_marker(pytest.mark.audio)
            item.add_marker(pytest.mark.flaky(reruns=2, condition=partial(had_underrun, item)))


def had_underrun(item):
    """Whether a player of this attempt counted one, or a command printed or recorded one."""
    players, folder = item.stash[WITNESSES]
    written = (path for pattern in ("*.log", "*.xdf") for path in folder.rglob(pattern) if path.is_file())
    return sum(player.status()["underruns"] for player in players) > item.stash[PROVOKED] or any(
        REPORTED_UNDERRUN.search(path.read_bytes()) for path in written
    )


@pytest.fixture(autouse=True)
def _keep_witnesses_of_underruns(request):
    if "audio_server" in request.fixturenames:
        from stimulus.player import Player

        players, build = [], Player.__init__

        def build_and_keep(player, *arguments, **options):
            build(player, *arguments, **options)
            players.append(player)

        request.getfixturevalue("monkeypatch").setattr(Player, "__init__", build_and_keep)
        request.node.stash[WITNESSES] = players, request.getfixturevalue("tmp_path")
        request.node.stash[PROVOKED] = 0


@pytest.fixture
def expect_underrun(request):
    """Call this with a player just before causing an underrun, which is then no reason to run again."""

    def expect(player):
        assert not player.status()["underruns"], "An earlier underrun could merge with the provoked one."
        request.node.stash[PROVOKED] = 1

    return expect


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Under CI a skip is a failure. {report.longrepr[-1]}"
    return report


@pytest.fixture
def capture(request):
    """The sound that is played, for a module that imports `audio_server`."""
    with request.getfixturevalue("audio_server").capture() as recording:
        yield recording


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the public recordings in ../shared/data")
    return SHARED_DATA
