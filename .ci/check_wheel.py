"""Builds the wheel, and runs its demo outside the checkout, in a path with spaces and accents.

The new environment borrows this one's libraries, to be quick, but not its editable mmnlive.
"""

import json
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]
PATIENCE_S = 180


def install(folder: Path) -> Path:
    """Returns the environment's mmnlive command."""
    source, environment = folder / "source", folder / "environment"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build"))
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, source], check=True)
    shutil.rmtree(source)
    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", *folder.glob("*.whl")], check=True)
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
    return python.with_name("mmnlive")


def check_page(address: str) -> None:
    def fetch(route: str) -> bytes:
        with build_opener(ProxyHandler({})).open(f"{address}/{route}", timeout=PATIENCE_S) as response:
            return response.read()

    assert b"<html" in fetch("")
    assert b"plotly" in fetch("plotly.min.js")
    for path in (ROOT / "dashboard" / "static").rglob("*.*"):
        assert fetch(path.relative_to(ROOT / "dashboard").as_posix()), path
    deadline_s = time.monotonic() + PATIENCE_S
    while json.loads(fetch("api/state"))["sounds"] < 30:
        assert time.monotonic() < deadline_s, "The demo does not get going."
        time.sleep(0.5)


def check_demo(mmnlive: Path, folder: Path) -> None:
    command = [mmnlive, "demo", "--no-browser", "--port", "0", "--out", "séance 1"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, encoding="utf-8") as demo:
        try:
            first_line = demo.stderr.readline()
            assert first_line.startswith("The monitor is at"), first_line
            check_page(first_line.split()[-1])
        finally:
            demo.send_signal(signal.SIGINT)
            print(said := demo.stderr.read())
    assert demo.returncode == 0
    assert "Compiling" in said
    assert (folder / "séance 1" / "report.html").is_file()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="labo d'été ") as name:
        check_demo(install(Path(name)), Path(name))
    print("The wheel runs the demo.")
