"""Captures of spherical waves in a room, whose paths follow from geometry alone."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from chansounder.pipeline.analyses import ANALYSES
from chansounder.results.content import Plot, Table
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from tests.support.processed import analysed, write_capture

ROOM_M = (7.2, 6.0, 3.0)
TX_M = (4.0, 2.2, 2.6)
RX_M = (1.0, 3.0, 1.45)
FREQUENCY_HZ = np.linspace(27e9, 29e9, 161)

WITHOUT_MODELS = [analysis for analysis in ANALYSES if analysis.name != "Channel models"]


def images(tx_m=TX_M, bounces=1):
    """The transmitter and its images in the walls, as (place, way before it, loss in dB). Each bounce loses 8 dB."""
    cells = [np.array(cell) for cell in itertools.product(range(-bounces, bounces + 1), repeat=3)]
    return [
        (np.where(cell % 2, -1, 1) * tx_m + (cell + cell % 2) * ROOM_M, 0.0, 8.0 * np.abs(cell).sum())
        for cell in cells
        if np.abs(cell).sum() <= bounces
    ]


def sweeps(sources, position_m, frequency_hz=FREQUENCY_HZ, rx_m=RX_M, noise_db=-115.0, seed=0):
    """CTF (position, frequency) by Friis's law, at offsets from the receiver's place."""
    ctf = np.random.default_rng(seed).normal(size=(len(position_m), len(frequency_hz), 2)) @ [1, 1j]
    ctf *= 10 ** (noise_db / 20) / np.sqrt(2)
    for place_m, lead_m, loss_db in sources:
        distance_m = np.linalg.norm(position_m + rx_m - place_m, axis=1, keepdims=True)
        amplitude = 10 ** (-loss_db / 20) * SPEED_OF_LIGHT_M_S / (4 * np.pi * distance_m * frequency_hz)
        ctf += amplitude * np.exp(-2j * np.pi * frequency_hz * (lead_m + distance_m) / SPEED_OF_LIGHT_M_S)
    return ctf


def room_capture(folder, sources, position_m, frequency_hz=FREQUENCY_HZ, noise_db=-115.0, **info):
    info = {"tx_m": TX_M, "rx_m": RX_M, "room_m": ROOM_M, "settings": {"power": 10.0}} | info
    ctf = sweeps(sources, position_m, frequency_hz, info["rx_m"] or RX_M, noise_db)
    return write_capture(folder, ctf, frequency_hz, position_m, **info)


def plotted(*arguments, **settings):
    """Analyse, and fill each plot's figure. Rendering it too would take five times as long."""
    done = analysed(*arguments, **settings)
    for section in done.sections.values():
        for plot in (block for block in section.blocks if isinstance(block, Plot)):
            plot.draw(Figure(layout="constrained"))
    return done


def window_column(done, name):
    """A column that one of the analyses added to the first capture's statistics."""
    columns = [found.window_columns for found in done.results[0].findings.values()]
    return np.asarray(next(each[name] for each in columns if name in each))


def table_of(done, name):
    """The columns of a table that an analysis showed or saved, for the first capture or across all."""
    saved = [table for found in [*done.results[0].findings.values(), *done.across.values()] for table in found.tables]
    shown = [block for section in done.sections.values() for block in section.blocks if isinstance(block, Table)]
    columns = next(table.columns for table in (*saved, *shown) if table.name == name)
    return {key: np.asarray(column) for key, column in columns.items()}
