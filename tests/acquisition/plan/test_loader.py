import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.plan import plan_campaign
from acquisition.plan.loader import load_campaign, parse_campaign
from processing.base.errors import InputError
from tests.support.campaigns import OFFICE


def test_reads_the_office_campaign():
    campaign = parse_campaign(OFFICE)
    band = campaign.bands[0]
    assert (band.start_hz, band.stop_hz, band.points, band.if_bandwidth_hz) == (26e9, 30e9, 801, 500)
    assert campaign.sites[0].rx_m == (1, 3, 1.45)
    assert campaign.instruments.positioner.limits_by_axis() == {"x": (-0.3, 0.3), "y": (0, 0.6)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("if_bandwidth:", "if_bandwith:", r"line 10: bands\[1\].if_bandwith: unknown key. Did you mean 'if_bandwidth'"),
        ("span: 4 GHz", "span: 4 mm", r"line 10: bands\[1\].span: '4 mm' is a length"),
        ("span: 4 GHz", "span: 1,5 GHz", r"line 10: .*'1,5 GHz' is ambiguous. Write 1.5 GHz"),
        ("span: 4 GHz", "span: 80 GHz", r"line 10: .*would run from -12 GHz"),
        ("points: 801", "points: 801.5", r"line 10: .*not a whole number"),
        ("points: 801", "points: 100004", r"line 10: .*at most 100,003"),
        ("points: 801", "points:801", r"line 10: put a space after the colon"),
        ("settle: 0.5 s", "settle:", r"line 8: 'settle' has no value"),
        ("settle: 0.5 s", "settle: 1 s\n    settle: 2 s", r"line 9: 'settle' is given twice, first on line 8"),
        ("kind: ura", "kind: urra", r"line 11: scan.kind: .*Did you mean 'ura'"),
        (", step: 4 mm", "", r"line 11: scan: 'step' is missing"),
        ("N5227A", "N5227", r"line 3: .*Did you mean 'N5227A'"),
        ("2.2 m, 2.6 m]", "2.2 m]", r"line 13: sites\[1\].tx: this list has too few items"),
        ("30 dB", "-30 dB", r"line 14: .*without a minus sign"),
        ("30 dB", '"C:\\Users\\lab\\pad.s2p"', r"line 14: .*Windows path in single quotes"),
        ("30 dB", "pad.s2p", r"line 14: .*there is no file"),
        ("name: office", "name: !!python/object/apply:os.getcwd x", r"line 1: a campaign is plain data"),
        ("seed: 1}", "seed: 1", r"not valid YAML.*from line 15"),
    ],
)
def test_an_error_names_the_file_the_line_and_a_remedy(old, new, message):
    with pytest.raises(InputError, match=rf"campaign.yaml.*{message}"):
        parse_campaign(OFFICE.replace(old, new))


@pytest.mark.parametrize("name", ["no", "010", "1e3", "12:30", "Büro 2", "true"])
def test_a_name_stays_text(name):
    assert parse_campaign(OFFICE.replace("name: tx1", f"name: {name}")).sites[0].name == name


def test_two_names_may_not_share_a_file():
    twice = OFFICE.replace("  - {name: tx1,", "  - {name: TX1}\n  - {name: tx1,")
    with pytest.raises(InputError, match=r"line 14: .*two captures would be called tx1_28ghz.h5"):
        parse_campaign(twice)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t").encode(),
        lambda text: text.replace("grbl", "GRBL").replace("ura", "URA").replace("[x, y]", "[X, Y]").encode(),
        lambda text: text.replace("N5227A", "n5227a").replace("GHz", "ghz").encode(),
        lambda text: f"\n\n---\n{text}\n\n".replace("settle: 0.5 s", "settle: 0,5 s").encode(),
    ],
)
def test_a_campaign_reads_the_same_however_it_was_saved(tmp_path, saved):
    text = OFFICE.replace("name: office", "name: Büro")
    path = tmp_path / "mesure été 1.YAML"
    path.write_bytes(saved(text))
    assert load_campaign(path).model_dump() == parse_campaign(text).model_dump()


def test_a_windows_path_is_found_beside_the_campaign(tmp_path):
    (tmp_path / "pads").mkdir()
    (tmp_path / "pads" / "30 dB.S2P").touch()
    campaign = parse_campaign(OFFICE.replace("30 dB", r"pads\30 dB.S2P"), tmp_path / "office.yaml")
    assert campaign.calibration.attenuator == tmp_path / "pads" / "30 dB.S2P"


def test_bands_can_share_settings_through_an_anchor():
    shared = OFFICE.replace("- {name: 28ghz", "- &first {name: 28ghz")
    campaign = parse_campaign(shared.replace("scan:", "  - {<<: *first, name: 38ghz, center: 38 GHz}\nscan:"))
    assert [(band.center_hz, band.points) for band in campaign.bands] == [(28e9, 801), (38e9, 801)]


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
        "a0: &a0 {x: y}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 9}]}}\n" for n in range(12)),
        "a: &a [*a]",
        "[" * 500 + "]" * 500,
    ],
    ids=["aliases", "merges", "cycle", "depth"],
)
def test_a_blow_up_is_refused(text):
    with pytest.raises(InputError, match="too large"):
        parse_campaign(text)


@settings(max_examples=150)
@given(st.integers(0, len(OFFICE)), st.integers(0, 12), st.text("{}[]:,-&*!#'\"\n 09.ex", max_size=4))
def test_a_damaged_campaign_is_planned_or_refused_in_words(start, length, typed):
    with contextlib.suppress(InputError):
        assert plan_campaign(parse_campaign(OFFICE[:start] + typed + OFFICE[start + length :])).jobs
