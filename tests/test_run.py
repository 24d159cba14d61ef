"""run.py with real venv and pip, beside a tiny project that installs without a network."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def build_editable(folder, *_, **__):
    name, info = "mmnlive-1-py3-none-any.whl", "mmnlive-1.dist-info/"
    with zipfile.ZipFile(os.path.join(folder, name), "w") as wheel:
        wheel.writestr("mmnlive.pth", os.getcwd())
        wheel.writestr(info + "METADATA", "Metadata-Version: 2.1\\nName: mmnlive\\nVersion: 1\\n")
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        wheel.writestr(info + "RECORD", "")
    return name
"""
PROGRAM = """
import signal, sys, time

for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda number, _: sys.exit(40 + number))
print(sys.argv[1:], flush=True)
if sys.argv[1:] == ["wait"]:
    time.sleep(60)
sys.exit(7)
"""


def run(project, *arguments):
    command = [sys.executable, project / "run.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=project.parent)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a project")
    shutil.copy(Path(__file__).parents[1] / "run.py", folder)
    for name, text in {"pyproject.toml": PYPROJECT, "backend.py": BACKEND, "mmnlive.py": PROGRAM}.items():
        (folder / name).write_text(text, "utf-8")
    (folder / ".venv").mkdir()  # as an interrupted first run leaves it
    first = run(folder, "first")
    assert first.stdout == "['first']\n", first.stderr
    return folder


def test_arguments_and_exit_code_pass_through_with_no_second_install(project):
    result = run(project, "analyze", "a b.csv", "$HOME")
    assert (result.returncode, result.stdout, result.stderr) == (7, "['analyze', 'a b.csv', '$HOME']\n", "")


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_reach_the_program(project, number):
    with subprocess.Popen([sys.executable, project / "run.py", "wait"], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait(30) == 40 + number


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
def test_as_on_windows_it_outlives_ctrl_break_and_gives_the_programs_exit_code(project):
    as_on_windows = "import os, run, signal; os.name = 'nt'; signal.SIGBREAK = signal.SIGTERM"
    command = [sys.executable, "-c", f"{as_on_windows}; run.hand_over('mmnlive', ['wait'])"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=project, start_new_session=True) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGTERM)
        assert process.wait(30) == 40 + signal.SIGTERM


def test_a_changed_project_is_installed_again_and_a_failure_is_explained(project):
    (project / "pyproject.toml").write_text("[broken", "utf-8")
    failed = run(project)
    (project / "pyproject.toml").write_text(PYPROJECT, "utf-8")
    mended = run(project)
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "The installation failed" in failed.stderr
    assert (mended.returncode, mended.stdout) == (7, "[]\n")
    assert "Installing" in mended.stderr


def test_a_failed_build_is_not_blamed_on_the_connection(project):
    (project / "failing.py").write_text("def build_editable(*_, **__): raise SystemExit('no compiler')")
    (project / "pyproject.toml").write_text(PYPROJECT.replace('"backend"', '"failing"'), "utf-8")
    failed = run(project)
    (project / "pyproject.toml").write_text(PYPROJECT, "utf-8")
    assert failed.returncode == 1
    assert "no compiler" in failed.stderr
    assert "no ready-made package" in failed.stderr
    assert "connection" not in failed.stderr


def test_an_old_python_is_told_so(project):
    code = "import sys, run; sys.version_info = (3, 9, 2); run.main([])"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=project)
    assert result.returncode == 1
    assert "needs Python 3.11 or newer" in result.stderr
