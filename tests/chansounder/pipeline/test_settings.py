"""What `process --campaign` makes of a capture."""

import numpy as np
import pytest

import chansounder as cs
from acquisition.capture.antenna import Antenna
from acquisition.importers.sources.description import Description
from chansounder.pipeline.settings import described_by
from tests.acquisition.scheduler.free_space import FREE_SPACE
from tests.support.campaigns import write_campaign
from tests.support.processed import processed, write_room

HORN = "{kind: horn, gain: 10 dBi, beamwidth: 55 deg}"
FRIIS_DB = -71.79  # of the office's direct path, which arrives from azimuth -14.9 and zenith 69.7


def short_file(folder, text):
    (folder / "short.yaml").write_text(text, encoding="utf-8")
    return folder / "short.yaml"


def described(capture, campaign):
    return described_by(capture, Description.load(campaign))


@pytest.fixture
def moved_tx(tmp_path):
    stored = {"tx_m": (1, 1, 1), "rx_m": (1, 4, 1), "room_m": (5, 5, 3), "moving_antenna": Antenna(gain_dbi=3)}
    return cs.load(write_room(tmp_path, (2, 2), moves="tx", site="tx1", band="28ghz", **stored))


def test_a_short_file_knows_which_end_moved(moved_tx, tmp_path):
    text = f"antennas: {{tx: {HORN}, rx: {HORN}}}\nsites: [{{name: tx1, tx: [1, 1, 1], rx: [1, 5, 1]}}]\n"
    for more in ("", "scan: {kind: single}"):
        info = described(moved_tx, short_file(tmp_path, text + more)).info
        assert (info.moves, info.room_m) == ("tx", (5, 5, 3))
        assert info.moving_antenna.pointing_deg == (0, 90)
        assert info.fixed_antenna.pointing_deg == pytest.approx((-90, 90))
    info = described(moved_tx, short_file(tmp_path, "scan: {kind: single, moves: rx}")).info
    assert (info.moves, info.moving_antenna, info.fixed_antenna.gain_dbi) == ("rx", None, 3)


def test_a_full_campaign_means_what_it_would_in_a_run(moved_tx, tmp_path):
    info = described(moved_tx, write_campaign(tmp_path, {"simulation": None})).info
    assert (info.moves, info.room_m, info.moving_antenna) == ("rx", None, Antenna())
    without_scan = write_campaign(tmp_path, {"scan": None, "instruments.positioner": None})
    assert described(moved_tx, without_scan).info.moves == "tx"


def test_a_corrected_pointing_reaches_the_powers(tmp_path, paths_only):
    def campaign(azimuth_deg):
        horn = {"kind": "horn", "gain": 10, "beamwidth": 55, "pointing": [azimuth_deg, 69.7]}
        return write_campaign(tmp_path, FREE_SPACE | {"antennas.rx": horn})

    def power_db(file):
        return processed(capture, tmp_path / "r", campaign=file, remove_pattern=True).paths["power_db"][0]

    (capture,) = cs.run(campaign(-40), tmp_path / "out", simulate=True, process=False)
    on_boresight_db = 10 * np.log10(np.mean(np.abs(capture.ctf) ** 2)) - 10
    assert on_boresight_db < FRIIS_DB - 2
    assert described(capture, campaign(-40)).fingerprint == capture.fingerprint
    assert power_db(campaign(-14.9)) == pytest.approx(on_boresight_db, abs=0.1)
    assert power_db(short_file(tmp_path, f"antennas: {{rx: {HORN}}}")) == pytest.approx(FRIIS_DB, abs=0.1)
    assert (capture.pointing_deg == (-40, 69.7)).all()
