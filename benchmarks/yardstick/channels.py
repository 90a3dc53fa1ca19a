"""More channels with known paths: close pairs, diffuse tails, rooms, cubes and a rotated horn. No project code."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.yardstick.scenes import C, Scene, arrivals, office, sum_tones, synthesize, unit, ura


def white(rng: np.random.Generator, shape: tuple[int, ...], power: float = 1.0) -> np.ndarray:
    return np.sqrt(power / 2) * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def scene_of(seed, freq, pos, delay, direction, gain, snr_db, distance=None, exponent=0.0) -> Scene:
    """These paths, whose gains go as frequency ** exponent, in noise `snr_db` under the strongest."""
    delay, direction, gain = np.asarray(delay, float), np.asarray(direction, float), np.asarray(gain, complex)
    noise_var = np.abs(gain).max() ** 2 * 10 ** (-snr_db / 10)
    ctf = synthesize(freq, pos, delay, direction, gain, distance) * (freq / freq.mean()) ** exponent
    ctf += white(np.random.default_rng([seed, 1]), ctf.shape, noise_var)
    return Scene(freq, pos, ctf, delay, direction, gain, noise_var, distance)


def hollow_cube(n: int, step: float) -> np.ndarray:
    """The distinct positions on the faces of a cube of n x n x n."""
    index = np.array([each for each in itertools.product(range(n), repeat=3) if {0, n - 1} & set(each)])
    return (index - (n - 1) / 2) * step


def close_pair(seed: int, apart_in: str, snr_db: float = 20, cells: float = 0.5) -> Scene:
    """Two equal paths of random phase on the office's array, apart in "delay", "angle" or "both"."""
    rng = np.random.default_rng(seed)
    freq, pos = np.linspace(10e9, 12e9, 401), ura(10, 0.012)
    mix = {"delay": 0.0, "angle": np.pi / 2, "both": rng.uniform(0, np.pi / 2)}[apart_in]
    delay = rng.uniform(11e-9, 80e-9) + np.array([0, cells * np.cos(mix) / np.ptp(freq)])
    first = unit(rng.uniform(-np.pi, np.pi), np.radians(rng.uniform(15, 55)))[:2]
    beam = C / freq.mean() / np.ptp(pos[:, 0])
    flat = np.array([first, first + cells * np.sin(mix) * beam * unit(rng.uniform(-np.pi, np.pi), np.pi / 2)[:2]])
    direction = np.c_[flat, np.sqrt(1 - (flat**2).sum(1))]
    return scene_of(seed, freq, pos, delay, direction, 1e-3 * np.exp(2j * np.pi * rng.random(2)), snr_db)


def with_tail(
    seed: int, scene: Scene, kind: str, decay: float, share: float, rays: int = 20_000
) -> tuple[Scene, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The scene with diffuse power that starts with the first path and holds `share` of the whole.

    It is Gaussian and independent from one position to the next ("white"), or rays from all sides ("isotropic") or
    from a sector of 90 by 30 degrees ("sector"). Also returns the delays, directions and gains of paths and tail.
    """
    rng = np.random.default_rng([seed, 2])
    if kind == "white":
        t = np.arange(0, 8 * decay, 0.25 / np.ptp(scene.freq))
        direction, gain = np.zeros((len(t), 3)), np.exp(-t / decay / 2)
        tail = (
            white(rng, (len(scene.pos), len(t))) * gain @ np.exp(-2j * np.pi * np.outer(scene.delay[0] + t, scene.freq))
        )
    else:
        width, height = {"isotropic": (np.pi, 1.0), "sector": (np.pi / 4, 0.5)}[kind]
        t = rng.uniform(0, 7 * decay, rays)
        direction = unit(rng.uniform(-width, width, rays), np.arccos(rng.uniform(0, height, rays)))
        gain = white(rng, (rays,)) * np.exp(-t / decay / 2)
        tail = synthesize(scene.freq, scene.pos, scene.delay[0] + t, direction, gain)
    scale = np.sqrt(share / (1 - share) * np.sum(np.abs(scene.gain) ** 2) / np.mean(np.abs(tail) ** 2))
    whole = np.r_[scene.delay, scene.delay[0] + t], np.r_[scene.direction, direction], np.r_[scene.gain, scale * gain]
    return replace(scene, ctf=scene.ctf + scale * tail), whole


def over_tail(seed: int, kind: str, decay: float = 20e-9, share: float = 0.3, **options) -> Scene:
    """20 office paths over a tail."""
    return with_tail(seed, office(seed, paths=20, **options), kind, decay, share)[0]


def box_room(
    seed, freq, pos, tx=(4, 2.2, 2.6), rx=(1, 3, 1.45), size=(7.2, 7.2, 3), bounces=2, loss_db=6, snr_db=40
) -> Scene:
    """A transmitter and its mirror images, at their exact distances and at Friis's level for each frequency."""
    cells = np.array(list(itertools.product(range(-bounces, bounces + 1), repeat=3)))
    cells = cells[np.abs(cells).sum(1) <= bounces]
    image = np.where(cells % 2, -1, 1) * tx + (cells + cells % 2) * size - rx
    distance = np.linalg.norm(image, axis=1)
    gain = (-(10 ** (-loss_db / 20))) ** np.abs(cells).sum(1) * C / freq.mean() / (4 * np.pi * distance)
    order = np.argsort(-np.abs(gain))
    image, distance, gain = image[order], distance[order], gain[order]
    return scene_of(seed, freq, pos, distance / C, image / distance[:, None], gain, snr_db, distance, exponent=-1)


def folded_up(scene: Scene) -> Scene:
    """The truth as a horizontal array reports it: what comes from below, mirrored to above."""
    return replace(scene, direction=np.c_[scene.direction[:, :2], np.abs(scene.direction[:, 2])])


def listed_room(seed: int, table: Path, snr_db: float = 30, random_phases: bool = False) -> Scene:
    """A CSV of delay_ns, azimuth_deg, zenith_deg, power_db and phase_deg, seen by Wu et al.'s hollow cube."""
    delay_ns, azimuth, zenith, power_db, phase = np.loadtxt(table, delimiter=",", skiprows=1).T
    if random_phases:
        phase = np.random.default_rng(seed).uniform(0, 360, len(phase))
    gain = 10 ** (power_db / 20) * np.exp(1j * np.radians(phase))
    direction = unit(np.radians(azimuth), np.radians(zenith))
    freq, pos = np.linspace(59e9, 61e9, 401), hollow_cube(15, 2.5e-3)
    return scene_of(seed, freq, pos, delay_ns * 1e-9, direction, gain, snr_db)


def rotated_horn(
    seed, room: Scene, step_deg=5, beamwidth_deg=10, arm=0.0, snr_db=50, spherical=True
) -> tuple[Scene, np.ndarray]:
    """The room's paths through a 25 dBi Gaussian horn on a -50 dB floor, whose phase centre is `arm` off the axis.

    Also returns the pointings (position, 2) in degrees. SNR is that of the strongest path on boresight.
    """
    pointing = np.array(list(itertools.product(np.arange(-180, 180, step_deg), np.arange(30, 150.1, step_deg))))
    ahead, distance = unit(*np.radians(pointing).T), room.delay * C
    t, g = arrivals(arm * ahead, room.delay, room.direction, distance if spherical else None)
    seen = room.direction - spherical * arm * ahead[:, None] / distance[:, None]
    cosine = np.einsum("mpi,mi->mp", seen, ahead) / np.linalg.norm(seen, axis=-1)
    beam = 0.5 ** ((2 * np.degrees(np.arccos(np.clip(cosine, -1, 1))) / beamwidth_deg) ** 2)
    ctf = sum_tones(room.freq, t, room.gain * g * np.sqrt(10**2.5 * (beam * (1 - 1e-5) + 1e-5)))
    noise_var = np.abs(room.gain).max() ** 2 * 10 ** ((25 - snr_db) / 10)
    ctf = ctf * room.freq.mean() / room.freq + white(np.random.default_rng([seed, 3]), ctf.shape, noise_var)
    return replace(room, pos=np.zeros((len(ctf), 3)), ctf=ctf, noise_var=noise_var), pointing


def reflector(seed: int, snr_db: float = 30) -> Scene:
    """Choi's test: four elements along y, a direct path at 0 degrees, an echo at 27, 1 ns later and 13 dB weaker."""
    rng = np.random.default_rng(seed)
    freq, pos = 59.5e9 + 351e3 * np.arange(2848), np.outer(np.arange(4) - 1.5, [0, 2.5e-3, 0])
    gain = np.array([1, 10 ** (-13 / 20)]) * np.exp(2j * np.pi * rng.random(2))
    delay = rng.uniform(5e-9, 20e-9) + np.array([0, 1e-9])
    return scene_of(seed, freq, pos, delay, unit(np.radians([0, 27]), np.radians([90, 90])), gain, snr_db)
