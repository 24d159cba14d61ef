"""liblsl reads its configuration once, so each case has a process of its own."""

import os
import subprocess
import sys

import pytest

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
