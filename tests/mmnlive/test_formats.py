"""Other people's files, through the whole analysis."""

import json
import re

import pytest

import mmnlive
from mmnbase.problems import InputError

OLD = "test_old_layout_latin1_software_filter"
BRAINVISION = {"standard": [255], "deviant": [253]}
BIOSEMI = {"standard": [255], "deviant": [254]}


def test_every_file_opens_or_names_what_it_lacks(shared_data):
    paths = list((shared_data / "formats").iterdir())
    assert paths
    for path in paths:
        try:
            said = " ".join(mmnlive.analyze(path).to_dict()["warnings"])
        except InputError as error:
            said = str(error)
        # None is a recording of mmnlive's paradigm, and those of BioSemi lack the names of their sites.
        lack = "no markers" if path.stem == OLD else r"Seen: .*\[conditions\]|stream\.labels"
        assert re.search(lack, said), path.name


@pytest.mark.parametrize(
    ("name", "channel", "conditions", "counts"),
    [("test.vhdr", None, BRAINVISION, [5, 2]), ("Newtest17-256.bdf", "A1", BIOSEMI, [40, 40])],
)
def test_a_file_opens_once_its_codes_are_mapped(shared_data, name, channel, conditions, counts):
    config = {"conditions": conditions, "analysis": {"skip_standards": 0, "channel": channel}}
    result = mmnlive.analyze(shared_data / "formats" / name, config).to_dict()
    json.dumps(result, allow_nan=False)
    assert [one["accepted"] + one["rejected"] for one in result["conditions"].values()] == counts
