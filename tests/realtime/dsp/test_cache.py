"""Where compiled kernels are kept, and when they are compiled again."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from realtime.dsp import cache, kernel

INNER = "from kernel import kernel\n@kernel()\ndef inner():\n    return {}\n"
OUTER = """
from inner import inner
from kernel import compiled_share, kernel

@kernel()
def outer():
    return inner()

print(outer(), compiled_share())
"""


@pytest.fixture
def program(tmp_path):
    shutil.copy(cache.__file__, tmp_path)  # it looks for a folder beside itself
    (tmp_path / "kernel.py").write_text(
        Path(kernel.__file__).read_text("utf-8").replace("realtime.dsp.", ""), "utf-8"
    )
    (tmp_path / "inner.py").write_text(INNER.format(1), "utf-8")
    (tmp_path / "outer.py").write_text(OUTER, "utf-8")
    own = {"XDG_CACHE_HOME": str(tmp_path / "home"), "PYTHONPATH": str(Path(kernel.__file__).parents[2])}
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | own
    return lambda: subprocess.check_output(
        [sys.executable, tmp_path / "outer.py"], env=env, text=True
    ).split()


def test_a_kernel_is_compiled_again_when_one_that_it_imports_changes(tmp_path, program):
    assert program() == ["1", "1.0"]
    (tmp_path / "inner.py").write_text(INNER.format(22), "utf-8")
    assert program() == ["22", "1.0"]


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("content", [b"", bytes(100)])
def test_a_damaged_cache_is_made_anew(tmp_path, program, damaged, content):
    program()
    for path in tmp_path.rglob(damaged):
        path.write_bytes(content)
    assert program() == ["1", "1.0"]
    assert program() == ["1", "None"]


def test_a_warm_start_leaves_the_compiler_unloaded():
    start = "import sys; from realtime.engine import compile_kernels; compile_kernels(); print(*sys.modules)"
    _, warm = (subprocess.check_output([sys.executable, "-c", start], text=True).split() for _ in range(2))
    assert "numba" in warm
    assert "numba.np.arraymath" not in warm


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder")
def test_the_cache_falls_back_to_the_users_folder_and_then_to_none(tmp_path, program):
    (tmp_path / "__pycache__").touch()  # a file in a folder's place stops even root
    assert program() == ["1", "1.0"]
    assert program() == ["1", "None"]
    shutil.rmtree(tmp_path / "home" / "mmnlive")
    (tmp_path / "home" / "mmnlive").touch()
    assert program() == ["1", "1.0"]
    assert not list(tmp_path.rglob("*.nbi"))
