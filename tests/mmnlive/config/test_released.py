"""A stored run whose labels name no site."""

import pytest

import mmnlive
from mmnbase.problems import InputError
from tests import known_recording as known
from tests.stored_runs import known_batches, record


def test_an_earlier_run_keeps_its_first_channel_and_a_later_one_is_asked_about(tmp_path):
    conditions = {
        "standard": [int(known.CODES[0])],
        "deviant": sorted({*known.CODES.tolist()} - {known.CODES[0]}),
    }
    stream = {"labels": {label: f"Ch{number}" for number, label in enumerate(known.LABELS)}}

    def analysed(name, **analysis):
        (tmp_path / name).mkdir()
        config = {"conditions": conditions, "stream": stream, "analysis": analysis}
        return mmnlive.analyze(record(tmp_path / name, known_batches(), config)).to_dict()

    earlier = analysed("earlier")
    assert earlier["conditions"] == analysed("chosen", channel="Ch0")["conditions"]
    assert any("Ch0 is analysed, wherever it is" in text for text in earlier["warnings"])
    with pytest.raises(InputError, match=r"analysis\.channel"):
        analysed("later", recorded_reference=None)
