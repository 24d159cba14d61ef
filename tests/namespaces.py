"""Computers of a test's own: Linux network namespaces that reach nothing but each other."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from tests.lsl_tools import PATIENCE_S

_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])


class Computer:
    def __init__(self, pid, folder):
        self.pid = pid
        self.prefix = ["nsenter", f"--target={pid}", "--user", "--net", "--preserve-credentials"]
        # No configuration of liblsl may be in reach, or it would win over --network.
        env = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
        self._options = {"cwd": folder, "env": env | {"HOME": str(folder), "PATH": _PATH}, "text": True}

    def run(self, *command):
        return subprocess.run(
            [*self.prefix, *command], capture_output=True, timeout=PATIENCE_S, **self._options
        )

    def start(self, *command):
        return _process([*self.prefix, *command], **self._options)

    def ip(self, command):
        done = self.run("ip", *command.split())
        if done.returncode:
            pytest.skip(f"cannot set up a network namespace: ip {command}: {done.stderr.strip()}")


@contextmanager
def lone_computer(folder, beside=None):
    """One with no network at all, not even loopback."""
    if not all(shutil.which(tool, path=_PATH) for tool in ("ip", "unshare", "nsenter")):
        pytest.skip("needs Linux, with iproute2 and util-linux")
    unshare = [*beside.prefix, "unshare"] if beside else ["unshare", "--user", "--map-root-user"]
    # It lasts until its input closes, so it cannot outlive the tests.
    with _process([*unshare, "--net", "sh", "-c", "echo made; exec cat"], text=True) as holder:
        if (answer := holder.stdout.readline().strip()) != "made":
            pytest.skip(f"cannot make a network namespace here: {answer}")
        yield Computer(holder.pid, folder)


@contextmanager
def two_computers(folder):
    """Joined by a cable, at addresses that are set aside for examples."""
    with ExitStack() as stack:
        first = stack.enter_context(lone_computer(folder))
        second = stack.enter_context(lone_computer(folder, beside=first))
        first.ip(f"link add name cable type veth peer name cable netns {second.pid}")
        for number, computer in enumerate((first, second), start=1):
            computer.ip(f"address add 192.0.2.{number}/24 broadcast + dev cable")
            computer.ip("link set lo up")
            computer.ip("link set cable up")
            computer.ip("route add default dev cable")
        yield first, second


@contextmanager
def _process(command, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()
