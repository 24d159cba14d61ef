"""Whatever the release offered is still there. More is welcome."""

import inspect
import pkgutil

import pytest
from typer.testing import CliRunner

import mmnlive
from mmnlive.cli import app
from realtime.recording import read_run
from tests.release.probes import CASES, FILES, commands, key_paths, read, result_of

OFFERED = read("inventory.json")


@pytest.mark.parametrize("name", OFFERED["commands"])
def test_a_command_keeps_its_arguments_and_flags(name):
    now, then = commands()[name], OFFERED["commands"][name]
    assert not set(then["flags"]) - set(now["flags"])
    assert now["arguments"][: len(then["arguments"])] == then["arguments"]
    assert now["required"] <= then["required"]
    for flag in ("-h", "--help"):
        assert CliRunner().invoke(app, [*name.split()[1:], flag]).exit_code == 0


@pytest.mark.parametrize("name", OFFERED["config"])
def test_every_config_key_is_accepted(name):
    tables = {"conditions": {"standard": [1], "frequency": [11]}} | OFFERED["config"][name]
    assert mmnlive.analyze(FILES / "run", tables).to_dict()["sounds"]


@pytest.mark.parametrize("table", sorted({*OFFERED["config"]["tables"], "stimulus"} - {"format"}))
def test_an_unknown_key_is_refused_so_acceptance_means_something(table):
    with pytest.raises(mmnlive.InputError, match="no_such_key"):
        mmnlive.analyze(FILES / "run", {table: {"no_such_key": 1}})


@pytest.mark.parametrize("case", CASES)
def test_a_result_keeps_its_keys(case):
    keys = OFFERED["results"]
    shared = [] if case in ("simulated training", "stored discrimination") else keys["any with EEG"]
    assert not {*shared, *keys[case]} - key_paths(result_of(case))


@pytest.mark.parametrize("name", OFFERED["python"])
def test_a_python_name_takes_the_calls_that_it_took(name):
    """Of the parameters, `=` marks an optional one and `*` precedes those given by keyword only."""
    found, written = pkgutil.resolve_name(name), OFFERED["python"][name]
    if written is None:
        return
    by_place, _, by_keyword = (part.split() for part in written.partition("*"))
    signature = inspect.signature(found)
    names = [one.rstrip("=") for one in by_place + by_keyword]
    assert not set(names) - set(signature.parameters)
    signature.bind(*by_place, **dict.fromkeys(names[len(by_place) :]))
    assert list(signature.parameters)[: len(by_place)] == names[: len(by_place)]
    signature.bind(**{one: None for one in by_place + by_keyword if not one.endswith("=")})


@pytest.mark.parametrize("package", OFFERED["__all__"])
def test_a_package_lists_what_it_listed(package):
    assert not set(OFFERED["__all__"][package]) - set(pkgutil.resolve_name(package).__all__)


def test_a_run_keeps_its_attributes():
    run = read_run(FILES / "run")
    for kind, one in {"run": run, "stream": run.streams[0], "recording": run.recording}.items():
        assert not [name for name in OFFERED["attributes"][kind] if not hasattr(one, name)]
