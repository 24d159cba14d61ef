"""liblsl reads its configuration once, so each case of a scope has a process of its own."""

import os
import subprocess
import sys

import pytest

from realtime.lsl.discovery import OWN_PREFIX, PRIVATE_PREFIX, Stream, Wanted

SCRIPT = """
import pylsl
from realtime.lsl.discovery import set_scope
print(set_scope(network=False))
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("scope", "Test", 1, 0, "string", "scope"))
print(outlet.get_info().session_id(), "<v6data_port>0<" in outlet.get_info().as_xml(), sep="\\n")
"""
OWN = (
    "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
    "[lab]\nSessionID = mine\n"
)


def pair(name, source_id):
    return Stream(name, "EEG", source_id, 8, 500, False), Stream(f"{name}M", "Markers", source_id, 1, 0, True)


AMP, SOUNDS = pair("Amp", "serial")
SIMULATED, SIMULATED_SOUNDS = pair("Sim", OWN_PREFIX + "1")
DEMO, DEMO_SOUNDS = pair("Sim", PRIVATE_PREFIX + "2")


ALL = [AMP, SOUNDS, SIMULATED, SIMULATED_SOUNDS, DEMO, DEMO_SOUNDS]


def test_two_eeg_streams_need_a_name():
    assert Wanted().eeg_among(ALL) == [AMP, SIMULATED]
    assert all(word in Wanted(eeg="Other").waiting_message(ALL) for word in ("'Amp'", "'Sim'", "--eeg"))
    assert Wanted(eeg="Sim").eeg_among(ALL) == [SIMULATED]


def test_simulated_markers_never_join_real_eeg():
    assert Wanted().markers_among(ALL, AMP) == [SOUNDS]
    assert SIMULATED_SOUNDS in Wanted().markers_among(ALL, SIMULATED)


def test_a_demo_reads_only_its_own_streams():
    wanted = Wanted(source_id=DEMO.source_id)
    assert (wanted.eeg_among(ALL), wanted.markers_among(ALL, DEMO)) == ([DEMO], [DEMO_SOUNDS])


def test_a_name_finds_any_type_but_prefers_eeg():
    motion = Stream("Amp", "ACC", "serial", 3, 52, False)
    assert Wanted(eeg="Amp").eeg_among([motion, AMP]) == [AMP]
    assert Wanted(eeg="Amp").eeg_among([motion]) == [motion]


def test_a_control_stream_is_never_read_or_offered():
    control = Stream("mmnlive-control", "Markers", "elsewhere", 1, 0, True)
    assert Wanted().markers_among([AMP, SOUNDS, control], AMP) == [SOUNDS]
    assert "Streams seen: none" in Wanted().waiting_message([control])


def scope_in(folder, **variables):
    env = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
    env |= {"HOME": str(folder), "USERPROFILE": str(folder), **variables}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=env, capture_output=True, text=True)
    return done.stdout.splitlines()


def test_loopback_is_the_default(tmp_path):
    sentence, session, is_ipv6_off = scope_in(tmp_path)
    assert "this computer; --network" in sentence
    assert (session, is_ipv6_off) == ("default", "True")


@pytest.mark.parametrize(("name", "variables"), [("lsl_api.cfg", {}), ("lab.cfg", {"LSLAPICFG": "lab.cfg"})])
def test_the_users_own_configuration_wins(tmp_path, name, variables):
    (tmp_path / name).write_text(OWN, encoding="utf-8")
    sentence, session, _ = scope_in(tmp_path, **variables)
    assert name in sentence
    assert session == "mine"
