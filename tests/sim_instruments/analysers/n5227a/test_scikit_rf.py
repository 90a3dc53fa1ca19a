"""A client that this project did not write, over TCP."""

import numpy as np
import pytest

from tests.support.analysers import ADDRESSES, Client, campaign_of, error_of, friis, over_tcp


def test_scikit_rfs_pna_driver_reads_free_space():
    import skrf
    from skrf.vi.vna.keysight import PNA

    with over_tcp(campaign_of()) as bench:
        pna = PNA(bench.access.resolve(ADDRESSES["vna"]))
        pna.timeout = 20_000
        try:
            pna.ch1.frequency = skrf.Frequency(27, 29, 51, unit="GHz")
            pna.ch1.if_bandwidth = 1
            pna.ch1.create_measurement("link", "S21")
            traces = [
                pna.ch1.get_measurement("link").s[:, 0, 0],
                pna.ch1.get_sdata(2, 1).s[:, 0, 0],
                pna.ch1.get_snp_network().s[:, 1, 0],
            ]
            assert pna.ch1.frequency.f == pytest.approx(np.linspace(27e9, 29e9, 51))
            assert pna.ch1.measurement_names == ["CH1_S11_1", "link"]
        finally:
            pna._resource.close()
    assert max(error_of(trace, friis(np.linspace(27e9, 29e9, 51))) for trace in traces) < 0.01
    assert Client(bench.twins["vna"]).error() == 0
