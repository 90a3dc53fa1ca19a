"""What is fitted and compared over several sites and bands."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from chansounder.analysis.across.arrivals import ARRIVALS
from chansounder.analysis.across.comparison import COMPARISON
from chansounder.analysis.across.distributions import DISTRIBUTIONS
from chansounder.analysis.across.overlays import OVERLAYS
from chansounder.analysis.channel.fading import FADING
from chansounder.analysis.link.line_of_sight import LINE_OF_SIGHT
from chansounder.analysis.link.path_loss import PATH_LOSS, PATH_LOSS_FIT
from tests.support.echoes import FREQUENCY_HZ, RX_M, TX_M, plotted, room_capture, sweeps, table_of
from tests.support.planted import grid_m, make_paths, plane_waves
from tests.support.processed import analysed, write_capture

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ONE_PLACE_M = np.zeros((1, 3))


def test_clear_and_blocked_sites_get_their_own_exponents(tmp_path):
    def site(name, distance_m, exponent, detour_m):
        tx_m = tuple(np.add(RX_M, (distance_m, 0, 0)))
        source = tx_m, detour_m, 10 * (exponent - 2) * np.log10(distance_m)
        return room_capture(tmp_path, [source], ONE_PLACE_M, noise_db=-130, site=name, tx_m=tx_m)

    clear = [site(f"_clear ${distance_m}", distance_m, 1.8, 0) for distance_m in (2, 4, 9)]
    blocked = [site(f"blocked{distance_m}", distance_m, 3.2, 2) for distance_m in (3, 7)]
    done = plotted(clear + blocked, COMPARISON, LINE_OF_SIGHT, PATH_LOSS, PATH_LOSS_FIT)
    fits = table_of(done, "path_loss_fits")
    assert fits["site_count"].tolist() == [5, 5, 3, 3, 2, 2]
    assert fits["exponent"][2:] == pytest.approx([1.8, 1.8, 3.2, np.nan], abs=0.01, nan_ok=True)
    assert fits["intercept_db"][2:5] == pytest.approx([61.39] * 3, abs=0.05)
    assert table_of(done, "comparison")["direct_path"].tolist() == ["strongest"] * 3 + ["absent"] * 2


def test_bands_of_one_name_but_other_frequencies_are_not_pooled(tmp_path):
    paths = [
        room_capture(tmp_path, [((4, 3, 2), 0, 0)], ONE_PLACE_M, FREQUENCY_HZ + shift_hz, site=site)
        for site, shift_hz in (("a", 10e9), ("b", 0))
    ]
    done = analysed(paths, COMPARISON, PATH_LOSS, PATH_LOSS_FIT)
    assert table_of(done, "comparison")["band"].tolist() == ["band at 28 GHz", "band at 38 GHz"]
    assert "two or more" in done.skipped["Path loss over distance"]


def test_spreads_over_sites_have_the_distribution_that_was_planted(tmp_path):
    spreads_ns = 10 ** stats.norm.ppf((np.arange(12) + 0.5) / 12, 0.7, 0.3)
    captures = []
    for number, spread_ns in enumerate(spreads_ns):
        weak = 0.3 - 0.01 * number
        paths = make_paths([5, 5 + spread_ns / np.sqrt(weak * (1 - weak))], power_db=10 * np.log10([1 - weak, weak]))
        ctf = plane_waves(paths, FREQUENCY_HZ, ONE_PLACE_M) + sweeps([], ONE_PLACE_M, noise_db=-60)
        captures.append(write_capture(tmp_path, ctf, FREQUENCY_HZ, site=f"s{number}"))
    done = analysed(captures, DISTRIBUTIONS)
    fit = {name: column[0] for name, column in table_of(done, "closest_distributions").items()}
    assert (fit["quantity"], fit["family"], fit["independent_count"]) == ("delay_spread_ns", "lognormal", 12)
    assert (fit["location"], fit["scale"]) == pytest.approx((0.7, np.log10(spreads_ns).std()), abs=0.002)
    assert table_of(done, "band_statistics")["mean"][0] == pytest.approx(spreads_ns.mean(), rel=0.002)
    k_db = 10 * np.log10(1 / (0.3 - 0.01 * np.arange(12)) - 1)
    expected = stats.pearsonr(spreads_ns, k_db).statistic
    assert table_of(done, "band_cross_correlation")["coefficient"] == pytest.approx([expected], abs=0.002)


def test_two_decays_and_the_azimuth_spectrums_width_come_back(tmp_path):
    excess_ns = np.r_[0, np.arange(3, 58, 2), 60.0]
    power = np.where(excess_ns < 16, np.exp(-excess_ns / 4.5), 0.1 * np.exp(-excess_ns / 13))
    offset_deg = np.r_[0, np.random.default_rng(0).uniform(-40, 40, 29)]
    paths, position_m = make_paths(5 + excess_ns, 170 + offset_deg, 50, 10 * np.log10(power)), grid_m((4, 4), 0.005)
    ctf = plane_waves(paths, FREQUENCY_HZ, position_m) + sweeps([], position_m, noise_db=-70)
    fit = table_of(analysed(write_capture(tmp_path, ctf, FREQUENCY_HZ, position_m), ARRIVALS), "spectrum_fits")
    assert (*fit["early_decay_ns"], *fit["late_decay_ns"], *fit["break_ns"]) == pytest.approx((4.5, 13, 16), rel=0.08)
    assert fit["gaussian_sigma_deg"] == pytest.approx(np.sqrt(np.average(offset_deg**2, weights=power)), rel=0.01)


def test_the_bands_of_a_site_are_drawn_together_each_at_its_own_level(tmp_path):
    paths = [
        room_capture(tmp_path, [(TX_M, 0, 0)], grid_m((4, 6), 0.005), FREQUENCY_HZ - lower_hz, band=band)
        for band, lower_hz in (("high", 0), ("low", 14e9))
    ]
    (plot,) = analysed(paths, FADING, LINE_OF_SIGHT, OVERLAYS, window="4x4").sections[OVERLAYS.name].blocks
    plot.draw(figure := Figure(layout="constrained"))
    low, high = next(axes.lines for axes in figure.axes if axes.get_ylabel() == "Path power (dB)")
    assert low.get_xydata() - high.get_xydata() == pytest.approx(np.array([[0, 6.02]]), abs=0.05)


def test_two_captures_of_one_site_and_band_are_told_apart(tmp_path):
    paths = [
        room_capture(tmp_path, [(TX_M, 0, 0)], grid_m((3, 3), 0.005)).rename(tmp_path / f"{day}.h5")
        for day in ("monday", "friday")
    ]
    done = analysed(paths, COMPARISON, OVERLAYS)
    assert table_of(done, "comparison")["capture"].tolist() == ["monday", "friday"]
    done.sections[OVERLAYS.name].blocks[0].draw(figure := Figure(layout="constrained"))
    assert [line.get_label() for line in figure.axes[0].lines] == [" band (monday)", " band (friday)"]
