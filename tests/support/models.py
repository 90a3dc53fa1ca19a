"""Wu's Saleh-Valenzuela parameters, and drawn channels as a fit sees them."""

import numpy as np

from processing.base.geometry import angles_deg
from processing.models.graph import PropagationGraph
from processing.models.observation import observe
from processing.models.saleh_valenzuela import SalehValenzuela
from processing.models.twin_cluster import TwinCluster
from processing.paths import Paths

C = 299_792_458.0
# Wu et al. 2017, Table IV: decay in ns, K in dB and arrivals per ns.
TABLE_IV = {
    "los": {"precursors": (4.0, 11.5, 0.5), "postcursors": (5.4, 8.4, 0.5)},
    "nlos": {"precursors": (3.9, 3.3, 0.7), "postcursors": (4.5, 8.9, 1.2)},
}


def wu_model(scenario, **changes):
    """With the paper's mean cluster figures, and spans that give its 20 rays a cluster."""
    span_s = 19e-9 / sum(rate for *_, rate in TABLE_IV[scenario].values())
    keys = {
        side: {"decay_s": decay * 1e-9, "k_factor_db": k_factor, "rate_per_s": rate * 1e9, "span_s": span_s}
        for side, (decay, k_factor, rate) in TABLE_IV[scenario].items()
    }
    keys |= {"cluster_count": 5.1, "cluster_rate_per_s": 0.08e9, "cluster_decay_s": 2.5e-9}
    keys |= {"cluster_zenith_deg": 90, "cluster_zenith_spread_deg": 5}
    keys |= {"ray_azimuth_spread_deg": 32.6, "ray_zenith_spread_deg": 4.6}
    return SalehValenzuela(**{"far_end_m": (4, 0, 0)} | keys | changes)


def example_models():
    """One of each kind, whose far end is that of the office campaign."""
    rng = np.random.default_rng(0)
    scatterers = [{"position_m": tuple(rng.uniform(-1, 4, 3)), "power_db": rng.uniform(-25, -10)} for _ in range(20)]
    link = {"far_end_m": (3, -0.8, 1.15)}
    return [
        wu_model("los", **link),
        PropagationGraph(**link, bounce_gain_db=-8, scatterers=scatterers),
        TwinCluster(**link, k_factor_db=3, cluster_count=8, cluster_delay_spread_s=8e-9, death_rate_per_m=9),
    ]


def table_iv_errors(fitted, scenario):
    errors = {}
    for side, truth in TABLE_IV[scenario].items():
        rays = getattr(fitted, side)
        found = {"decay": rays.decay_s * 1e9, "k_factor": rays.k_factor_db, "rate": rays.rate_per_s * 1e-9}
        errors |= {f"{side} {name}": found[name] / true - 1 for name, true in zip(found, truth, strict=True)}
    return errors


def as_observed(channel, labels, far_end_m, range_db=np.inf, direct=True):
    """A channel's rays at 60 GHz, down to a threshold. `labels` are its sources' clusters, or a way to find them."""
    distance_m = np.linalg.norm(channel.position_m, axis=1)
    gain = channel.strength * C / 60e9 / (4 * np.pi * distance_m)
    paths = Paths((channel.lead_m + distance_m) / C, *angles_deg(channel.position_m), gain, distance_m)
    kept = paths.power_db > paths.power_db.max() - range_db
    paths = paths.select(kept)
    cluster = labels(paths) if callable(labels) else labels[kept]
    return observe(paths, cluster, 60e9, far_end_m=far_end_m, direct=0 if direct else None)


def observed_draws(model, seeds, range_db=np.inf, direct=True, cluster=None):
    far_end_m = np.array(model.far_end_m)
    draws = (model.draw_labelled(np.random.default_rng(seed), far_end_m) for seed in seeds)
    return [as_observed(channel, cluster or labels, far_end_m, range_db, direct) for channel, labels in draws]
