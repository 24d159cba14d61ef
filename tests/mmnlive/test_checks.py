"""`doctor` where Windows cannot load the compiled libraries."""

import ctypes
import sys
import sysconfig
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from mmnlive.cli import app


@pytest.mark.parametrize(
    ("platform", "missing", "cause"),
    [
        ("win-amd64", "msvcp140.dll", "Visual C++ runtime is missing (msvcp140.dll)"),
        ("win-arm64", None, "Windows on ARM"),
        ("win-amd64", None, "Install"),
    ],
)
def test_doctor_names_the_cause(monkeypatch, tmp_path, platform, missing, cause):
    def find_spec(name, *_):
        if name == "pylsl":
            raise RuntimeError("liblsl library 'lsl.dll' found but could not be loaded")
        if name == "mmnlive.config":  # which imports numba
            raise ImportError("DLL load failed while importing _typeconv")

    def load(name):
        if name == missing:
            raise FileNotFoundError(f"Could not find module {name!r} (or one of its dependencies).")

    for name in ("pylsl", "mmnlive.config"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=find_spec), *sys.meta_path])
    monkeypatch.setattr(sysconfig, "get_platform", lambda: platform)
    monkeypatch.setattr(ctypes, "CDLL", load)
    done = CliRunner().invoke(app, ["doctor", "--out", str(tmp_path)])
    lsl, audio, disk = done.stdout.splitlines()
    assert done.exit_code == 1
    assert cause in lsl
    assert cause in audio
    assert ("Visual C++" in lsl) == bool(missing)
    assert disk.split()[:2] == ["Disk", "ok"]
