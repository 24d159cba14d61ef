"""What the result says of pauses, references, tables of events and marker streams."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from mmnbase.problems import InputError
from mmnlive import analyze
from mmnlive.config import load_config
from mmnlive.export.methods import methods_paragraph
from mmnlive.live.analysis import Analysis
from mmnlive.live.errors import ErrorLog
from realtime.engine import Engine
from realtime.files import open_recording
from realtime.files.bids import with_bids_markers
from realtime.intake.origins import Origin, StreamText
from realtime.settings import StreamSettings
from realtime.signals import Marker
from tests import known_recording as known
from tests import stored_runs


def analysed(source, stream=None, **analysis):
    config = known.CONFIG | {"analysis": {"skip_standards": 0, **analysis}, "stream": stream or {}}
    return analyze(source, config).to_dict()


def codes(result):
    return {one["code"] for one in result["warning_details"]}


def test_a_run_is_not_done_until_the_operator_has_answered_two_sources(tmp_path):
    settings = load_config(known.CONFIG | {"stopping": {"max_deviants": 20}})
    recording = open_recording(known.make_raw())
    analysis, engine = Analysis(settings, ErrorLog(tmp_path)), Engine(recording.layout, settings)
    analysis.catch_up(engine, settings, [], lambda *_: [])
    for chunk in recording.chunks():
        markers = [
            Marker(time_s + lag_s, StreamText.of(text, Origin(name)))
            for time_s, text in chunk.markers
            for name, lag_s in (("ours", 0), ("theirs", 0.25))
        ]
        analysis.push(chunk._replace(markers=tuple(markers)))
    assert engine.can_stop
    assert not any((analysis.can_stop, analysis.goal_met, analysis.result().stopping.can_stop))
    analysis.settle_rivals()
    assert analysis.can_stop
    assert analysis.result().stopping.can_stop


def test_a_marked_pause_is_no_dropout():
    raw = known.make_raw()
    raw.annotations.append(20.1, 0, "boundary")
    assert codes(analysed(raw)) & {"pauses", "dropouts"} == {"pauses"}


@pytest.mark.parametrize("vertex", ["VREF", "Vertex Reference"])
def test_egis_vertex_is_cz_and_the_reference(vertex):
    plain = known.make_raw()
    volts = plain.get_data(known.LABELS)
    raw = mne.io.RawArray(volts - volts[1], mne.create_info(["E11", vertex, "E62"], known.RATE_HZ, "eeg"))
    raw.set_annotations(plain.annotations)
    result, expected = analysed(raw, reference=["E62"]), analysed(plain, reference=["Pz"], channel="Cz")
    assert result["channel"] == vertex
    waves = [one["conditions"]["deviant"]["difference_uv"] for one in (result, expected)]
    np.testing.assert_allclose(*waves, atol=0.01)
    assert "reference_near" in codes(analysed(raw, channel="E11"))
    with pytest.raises(InputError, match="do not say where"):
        analysed(raw)


def test_the_methods_name_a_restored_reference():
    result = analysed(known.make_raw(), recorded_reference="FCz", reference=["Pz"])
    assert "reference, FCz, was restored" in methods_paragraph(result)
    assert "restored" not in methods_paragraph(analysed(known.make_raw()))


@pytest.mark.parametrize("suffix", [".fif", ".xdf", ".csv"])
@pytest.mark.parametrize("table", ["task-mmn", "sub-01/eeg/sub-01_task-mmn_run-1"])
def test_a_table_of_events_wins_if_inherited_and_in_any_format(tmp_path, suffix, table):
    (folder := tmp_path / "sub-01" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder / "sub-01_task-mmn_run-2_events.tsv").write_text("onset\tvalue\n5\t11\n")
    rows = known.ROWS[:10] + 20
    lines = "".join(f"{row / known.RATE_HZ}\t1\n" for row in rows)
    (tmp_path / f"{table}_events.tsv").write_text("onset\tvalue\n" + lines)
    path = known.write(folder / f"sub-01_task-mmn_run-1_eeg{suffix}")
    _, stamps_s, markers = known.read_whole(open_recording(path))
    assert list(known.marker_rows(stamps_s, markers)) == rows.tolist()


def test_a_stored_run_says_that_it_lacks_the_named_markers(tmp_path):
    stored_runs.record(tmp_path, stored_runs.known_batches())
    assert "other_markers" in codes(analysed(tmp_path, {"markers": "tones"}))
    assert "other_markers" not in codes(analysed(tmp_path, {"markers": "sounds"}))


def test_a_file_that_lost_its_markers_is_called_cut_short(tmp_path):
    path = known.write_xdf(tmp_path / "run.xdf", known.xdf_eeg())
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match=r"cut short.*no markers"):
        analysed(path)


def test_a_table_of_events_is_not_moved_by_a_declared_delay(tmp_path):
    (tmp_path / "sub-01_events.tsv").write_text("onset\tvalue\n5\t11\n")
    recording = open_recording(known.make_raw())
    delayed = replace(recording, layout=replace(recording.layout, declared_delay_s=0.04))
    layout = with_bids_markers(delayed, tmp_path / "sub-01_eeg.xdf", StreamSettings()).layout
    assert layout.declared_delay_s == 0
    assert "add 40 to stream.marker_offset_ms" in layout.warnings[-1]
