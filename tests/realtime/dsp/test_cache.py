"""Where compiled kernels are kept, and when they are compiled again."""

import importlib
import os
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from numba.extending import is_jitted

from realtime.dsp import kernel

DAMAGES = list(product(["nbi", "nbc"], [b"", bytes(100), b"\x80\x04K\x01."]))
# A kernel for each kind of damage.
OUTER = "\n".join(
    [
        "from kernel import KERNELS, compiled_share, kernel",
        *(
            f"@kernel()\ndef outer{at}():\n    return 1\nassert outer{at}() == 1"
            for at in range(len(DAMAGES))
        ),
        "print(sum(bool(one.stats.cache_misses) for one in KERNELS), compiled_share())",
    ]
)
COMPILED, CACHED = [str(len(DAMAGES)), "1.0"], ["0", "None"]


@pytest.fixture
def program(tmp_path):
    shutil.copy(kernel.__file__, tmp_path)  # it looks for a folder beside itself
    (tmp_path / "outer.py").write_text(OUTER, "utf-8")
    own = {"XDG_CACHE_HOME": str(tmp_path / "home"), "PYTHONPATH": str(Path(kernel.__file__).parents[2])}
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | own
    return lambda: subprocess.check_output(
        [sys.executable, tmp_path / "outer.py"], env=env, text=True
    ).split()


def test_a_damaged_cache_is_made_anew(tmp_path, program):
    program()
    for at, (suffix, content) in enumerate(DAMAGES):
        [path] = tmp_path.rglob(f"outer.outer{at}-*.{suffix}")
        path.write_bytes(content)
    assert program() == COMPILED
    assert program() == CACHED


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder")
def test_the_cache_falls_back_to_the_users_folder_and_then_to_none(tmp_path, program):
    (tmp_path / "__pycache__").touch()  # a file in a folder's place stops even root
    assert program() == COMPILED
    assert program() == CACHED
    shutil.rmtree(tmp_path / "home" / "mmnlive")
    (tmp_path / "home" / "mmnlive").touch()
    assert program() == COMPILED
    assert not list(tmp_path.rglob("*.nbi"))


def test_no_kernel_calls_one_in_another_file_whose_change_numba_would_miss():
    importlib.import_module("realtime.engine")
    assert kernel.KERNELS
    for one in kernel.KERNELS:
        called = [value for value in one.py_func.__globals__.values() if is_jitted(value)]
        assert all(value.__module__ == one.__module__ for value in called)
