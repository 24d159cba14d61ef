import json

import pytest

import mmnlive
from mmnlive.results import output_folder, save_result
from mmnlive.summary import print_summary
from stimulus.errors import InputError
from tests import known_recording


def test_an_earlier_result_is_never_overwritten(tmp_path):
    folder = tmp_path / "new" / "folder"
    paths = [save_result({"run": run}, folder) for run in range(3)]
    assert [path.name for path in paths] == ["result.json", "result-2.json", "result-3.json"]
    assert [json.loads(path.read_text(encoding="utf-8"))["run"] for path in paths] == [0, 1, 2]
    assert set(folder.iterdir()) == set(paths)


@pytest.mark.parametrize("below", ["", "deeper"])
def test_a_file_in_the_way_is_refused_before_and_after_a_run(tmp_path, below):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=r"taken.*--out"):
        output_folder(tmp_path / "taken" / below)
    with pytest.raises(InputError, match=r"taken.*--out"):
        save_result({}, tmp_path / "taken" / below)


def test_the_summary_shows_the_lead_method_and_names_as_written(capsys):
    config = known_recording.CONFIG | {"conditions": {"standard": [1], "[/odd]": [11], "unseen": [5]}}
    result = mmnlive.analyze(known_recording.make_raw(), config).to_dict()
    print_summary(result)
    printed = capsys.readouterr()
    rows = {line.split()[0]: line.split()[1:] for line in printed.out.splitlines() if line}
    peak_uv = result["conditions"]["[/odd]"]["peaks"]["swt_bs"]["amplitude_uv"]
    assert rows["[/odd]"][:3] == ["16", "0", f"{peak_uv:.2f}"]
    assert rows["unseen"][:3] == ["0", "0", "-"]
    assert "no FCz" in printed.err
