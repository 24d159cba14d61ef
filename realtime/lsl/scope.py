"""How far stream discovery reaches."""

import os
from pathlib import Path

import pylsl

_QUIET = "[log]\nlevel = -3\n"  # liblsl logs an error whenever a stream ends; the monitor says so itself
# Without KnownPeers only one of several outlets on this computer answers a query.
_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""


def set_scope(network: bool) -> str:
    """Keep discovery on this computer unless `network`, and return a sentence that says where it looks.

    The user's own liblsl configuration wins. Call this before any other use of LSL in the process.
    """
    if own := _own_config():
        return f"{own} sets how far the search goes; without that file, --network widens it to the network."
    pylsl.set_config_content(_QUIET if network else _LOOPBACK + _QUIET)
    if network:
        return "The search covers the local network."
    return "The search stays on this computer; --network widens it."


def _own_config() -> Path | None:
    """The file that liblsl would read, by its order of search."""
    places = (
        Path(os.environ.get("LSLAPICFG", "")),
        Path("lsl_api.cfg"),
        Path.home() / "lsl_api" / "lsl_api.cfg",
        Path("/etc/lsl_api/lsl_api.cfg"),
    )
    return next((path for path in places if path.is_file()), None)
