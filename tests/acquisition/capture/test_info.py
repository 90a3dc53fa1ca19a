import json

import pytest
from pydantic import ValidationError

from acquisition.capture.info import Session
from acquisition.common.notices import RunCode

BARE = {"started": "", "version": "0.1.0", "instruments": {}, "settings": {}}


def test_a_note_is_stored_as_text_and_keeps_its_code_whatever_it_says():
    session = Session(**BARE, notes=[RunCode.WEAK_FIRST_SWEEP.notice("The stored calibration is not meant.")])
    stored = session.model_dump_json()
    assert json.loads(stored)["notes"] == ["The stored calibration is not meant."]
    assert [note.code for note in Session.model_validate_json(stored).notes] == ["run.weak_first_sweep"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("The back-to-back sweep is only 30 dB above its noise, which enters every CTF.", "calibration.noisy"),
        ("The back-to-back sweep ripples by 1.2 dB RMS, which points to a poor connection.", "calibration.ripple"),
        ("The back-to-back sweep is 22 dB stronger than the stated attenuator lets through.", "calibration.too_strong"),
        ("The stored calibration was 2.0 days old.", "calibration.old"),
        ("The closing back-to-back check failed. The back-to-back sweep has a notch.", "calibration.closing_failed"),
        ("On resuming, the reference position differed even after calibrating: so.", "run.reference_changed"),
        ("On resuming, the vna was A and is now B.", "run.instrument_changed"),
        ("Something else.", "outside.uncoded"),
    ],
)
def test_a_note_that_version_0_1_stored_gets_its_code(text, code):
    (note,) = Session.model_validate_json(json.dumps(BARE | {"notes": [text]})).notes
    assert (note, note.code) == (text, code)


@pytest.mark.parametrize("notes", ["text", [1], None])
def test_damaged_notes_are_refused(notes):
    with pytest.raises(ValidationError):
        Session.model_validate_json(json.dumps(BARE | {"notes": notes}))
