import base64
import csv
import io
import re
from html.parser import HTMLParser
from urllib.parse import unquote

import numpy as np
import pytest
from PIL import Image

from chansounder.analysis.channel.paths import PATHS
from tests.support.planted import grid_m, plane_waves
from tests.support.processed import BAND_HZ, ROOM, analysed, noisy, processed, write_capture, write_room

SITE = '=<script>alert("$x$")</script>/../测试'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    info = {"campaign": "<b>lab</b>", "simulated": True, "tx_m": (2.3, 1.32, 1.53), "rx_m": (0, 0, 0)}
    path = write_room(folder, site=SITE, **info).rename(folder / "=1+1 #&.h5")
    return processed(path, folder / "r", window="4x5", dynamic_range_db=33, figures=True)


@pytest.fixture(scope="module")
def page(results):
    return Page(results.report.read_text(encoding="utf-8"))


def test_the_page_opens_with_the_answer_and_ends_with_the_methods(results, page):
    marks = ["Simulated data", "Key figures", "Warnings", "How far to trust", "Average power delay profile", "SAGE"]
    places = [page.text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert f"{results.summary['captures'][0]['azimuth_spread_deg']:.1f}" in page.text[: places[2]]
    assert "within 33 dB" in page.text and "window of 4 × 5 positions slid in steps of 4 mm along x" in page.text


def test_the_page_needs_no_other_file_and_its_links_hold(results, page):
    assert not {"script", "link", "iframe", "object"} & {tag for tag, _ in page.tags}
    for source in page.values("src"):
        image = Image.open(io.BytesIO(base64.b64decode(source.removeprefix("data:image/png;base64,"))))
        assert len(image.getcolors()) > 8
    for link in page.values("href"):
        assert link[1:] in page.values("id") if link.startswith("#") else (results.folder / unquote(link)).is_file()


def test_each_figure_is_also_a_pdf_of_journal_width(results, page):
    files = list(results.folder.glob("figures/**/*.pdf"))
    assert len(files) == len(page.values("src")) >= 3
    for file in files:
        content = file.read_bytes()
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) / 72 in (3.5, pytest.approx(7.16))
        assert b"/Type3" not in content


def test_options_in_a_sentence_are_set_as_code(page):
    assert ("code", {}) in page.tags and "<code>" not in page.text


def test_names_stay_text(results, page):
    assert SITE in page.text and "<b>lab</b>" in page.text
    assert {path.name for path in results.folder.parent.iterdir()} == {"r", "=1+1 #&.h5"}
    for file in results.folder.rglob("*.csv"):
        with file.open(encoding="utf-8", newline="") as opened:
            assert not any(cell.startswith("=") for row in csv.reader(opened) for cell in row)
    assert results.summary["captures"][0]["site"] == SITE


def test_the_residual_profile_is_the_planted_noise(results):
    apdp = results.tables["apdp"]
    assert apdp["measured_db"].max() == pytest.approx(-60, abs=0.1)
    assert apdp["reconstructed_db"].max() == pytest.approx(-60, abs=0.1)
    assert apdp["residual_db"].mean() == pytest.approx(-95 - 18.3, abs=0.5)  # Hann gains 101 / 1.5 on noise


def test_a_central_window_of_zeros_is_no_fault(tmp_path):
    position_m = grid_m((2, 6), 4e-3)
    ctf = noisy(plane_waves(ROOM, BAND_HZ, position_m)) * (np.abs(position_m[:, 1:2]) > 3e-3)
    done = analysed(write_capture(tmp_path, ctf, BAND_HZ, position_m), PATHS, draw=True, window="2x2", stride=2)
    assert [len(window.paths) for window in done.results[0].windows] == [3, 0, 3]


def test_sections_left_out_for_one_reason_share_an_entry(tmp_path):
    text = Page(processed(write_room(tmp_path, (3, 3)), tmp_path).report.read_text(encoding="utf-8")).text
    assert text.count("There is one window") == 1
    assert "Changes across the array; Births and deaths. There is one window" in text


def test_the_console_says_when_its_figures_are_medians(results, tmp_path):
    assert "Medians over" in repr(results) and "Medians over" in results._repr_html_()
    assert "Medians" not in repr(processed(write_room(tmp_path, (1, 1)), tmp_path))


def test_results_show_themselves_in_a_notebook_and_on_a_console(results):
    for text in (Page(results._repr_html_()).text, repr(results)):
        assert all(part in text for part in ("=1+1 #&", "Delay spread (ns)", "Simulated data", "report.html"))
