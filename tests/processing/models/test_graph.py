"""The propagation graph, against the sum over its walks."""

import itertools

import numpy as np
import pytest

from processing.base.errors import InputError
from processing.models.graph import PropagationGraph
from processing.models.graph_fit import fit_graph
from processing.models.observation import observe
from processing.statistics.profiles import delay_profile
from tests.support.planted import seen_from

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(10e9, 12e9, 401)
FAR_END_M = np.array([3.0, -0.8, 1.15])


def graph(count, bounce_gain_db, **more):
    rng = np.random.default_rng(count)
    position_m, power_db = rng.uniform([-1, -3, -1.4], [6, 4, 1.5], (count, 3)), rng.uniform(-20, -8, count)
    scatterers = [{"position_m": tuple(m), "power_db": db} for m, db in zip(position_m, power_db, strict=True)]
    return PropagationGraph(far_end_m=tuple(FAR_END_M), bounce_gain_db=bounce_gain_db, scatterers=scatterers, **more)


def places_m(model):
    return np.array([scatterer.position_m for scatterer in model.scatterers])


def test_graph_equals_its_bounce_by_bounce_sum():
    model, frequency_hz = graph(3, -14, visibility=1), FREQUENCY_HZ[::40]
    edges, point_m = model.draw_edges(np.random.default_rng(7), FAR_END_M), places_m(model)
    at_m = np.array([0.1, 0.2, 0.0])
    found = model.generate(frequency_hz, [at_m, -at_m], seed=7)[0]

    def wave(*way_m):
        length_m = np.linalg.norm(np.diff(way_m, axis=0), axis=1).sum()
        return C / frequency_hz / (4 * np.pi) * np.exp(-2j * np.pi * frequency_hz * length_m / C)

    total, errors = wave(FAR_END_M, at_m) / np.linalg.norm(FAR_END_M - at_m), []
    spreading = np.linalg.norm(point_m, axis=1) / np.linalg.norm(point_m - at_m, axis=1) / np.linalg.norm(FAR_END_M)
    for bounces in range(1, 11):
        for walk in itertools.product(range(3), repeat=bounces):
            if gain := np.prod([edges.between[to, start] for start, to in itertools.pairwise(walk)]):
                gain *= edges.lit[walk[0]] * model.received[walk[-1]] * spreading[walk[-1]]
                total = total + gain * wave(FAR_END_M, *point_m[list(walk)], at_m)
        errors.append(np.abs(total - found).max() / np.abs(found).max())
    assert errors[0] > 1e-2
    assert errors[-1] < 1e-6
    assert np.sum(np.abs(edges.between) ** 2, axis=0) == pytest.approx(10**-1.4)


def test_stability_ends_exactly_where_the_spectral_radius_is_one():
    edges = graph(8, 0).draw_edges(np.random.default_rng(0), FAR_END_M)
    bounce = edges.between * np.exp(-2j * np.pi * FREQUENCY_HZ[:, None, None] * edges.between_m / C)
    limit_db = -20 * np.log10(np.abs(np.linalg.eigvals(bounce)).max())
    assert np.isfinite(graph(8, limit_db - 0.01).generate(FREQUENCY_HZ)).all()
    for excess_db in (0.01, 15):
        with pytest.raises(InputError, match=f"unstable.*Lower bounce_gain_db by more than {excess_db:.1f} dB"):
            graph(8, limit_db + excess_db).generate(FREQUENCY_HZ)


def fitted_to(model, front=None, **options):
    points_m = [FAR_END_M, *places_m(model)]
    friis_db = 20 * np.log10(C / 11e9 / (4 * np.pi * np.linalg.norm(FAR_END_M)))
    power_db = friis_db + np.array([0, *(scatterer.power_db for scatterer in model.scatterers)])
    paths = seen_from(np.zeros(3), FAR_END_M, points_m, power_db, front)
    seen = observe(paths, np.zeros(len(paths), int), 11e9, far_end_m=FAR_END_M, direct=0)
    rng = np.random.default_rng(3)
    ctf = model.generate(FREQUENCY_HZ, rng.uniform(-0.05, 0.05, (30, 3)), seed=5)
    profile = delay_profile(ctf + 1e-6 * rng.normal(size=ctf.shape), FREQUENCY_HZ)
    return fit_graph(seen, profile, FREQUENCY_HZ, normal=front, **options)


@pytest.mark.parametrize("bounce_gain_db", [-5, -12, None])
def test_scatterers_and_bounce_gain_fit_back(bounce_gain_db):
    model = graph(10, bounce_gain_db)
    fitted = fitted_to(model)
    order = np.argsort([-scatterer.power_db for scatterer in model.scatterers])
    np.testing.assert_allclose(places_m(fitted), places_m(model)[order], atol=1e-6)
    assert fitted.direct_power_db == pytest.approx(0, abs=1e-6)
    assert fitted.bounce_gain_db == pytest.approx(bounce_gain_db, abs=1)


def test_room_settles_the_mirror_image():
    scatterers = [{"position_m": point_m, "power_db": -10} for point_m in [(2, 1, -2.5), (1, -2, 1)]]
    model = PropagationGraph(far_end_m=tuple(FAR_END_M), bounce_gain_db=None, scatterers=scatterers)
    fitted = fitted_to(model, np.array([0, 0, 1.0]), room_m=np.array([[-5, -5, -3], [5, 5, 1.5]]))
    np.testing.assert_allclose(np.sort(places_m(fitted), axis=0), np.sort(places_m(model), axis=0), atol=1e-6)


def test_one_echo_gives_no_graph():
    with pytest.raises(InputError, match="at least two paths"):
        fitted_to(graph(1, None))
