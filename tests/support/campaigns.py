"""Campaigns that many tests start from."""

import copy

import yaml

OFFICE = """\
name: office
instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner:
    model: grbl
    port: "socket://127.0.0.1:5030"        # or /dev/ttyUSB0, COM3
    limits: {x: [-300 mm, 300 mm], y: [0 mm, 600 mm]}
    settle: 0.5 s
bands:
  - {name: 28ghz, center: 28 GHz, span: 4 GHz, points: 801, if_bandwidth: 500 Hz, power: 0 dBm}
scan: {kind: ura, axes: [x, y], shape: [15, 15], step: 4 mm}   # centred in the limits; a band may carry its own scan
sites:                                                         # room coordinates; rx is the scan's centre
  - {name: tx1, tx: [4 m, 2.2 m, 2.6 m], rx: [1 m, 3 m, 1.45 m]}
calibration: {attenuator: 30 dB}
simulation: {room: [7.2 m, 7.2 m, 3 m], seed: 1}
"""

SMALL = {"scan.shape": [4, 3], "bands.0.points": 401, "calibration.sweeps": 2}


def edited(text, changes):
    """A campaign's text with values replaced by dotted key, such as "bands.0.points". None removes the key."""
    tree = yaml.load(text, Loader=yaml.BaseLoader)
    for dotted, value in changes.items():
        *parents, last = [int(part) if part.isdigit() else part for part in dotted.split(".")]
        node = tree
        for part in parents:
            node = node[part] if isinstance(node, list) else node.setdefault(part, {})
        if value is None:
            node.pop(last, None)
        else:
            node[last] = copy.deepcopy(value)
    return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def write_campaign(folder, changes=None, text=OFFICE, name="campaign.yaml"):
    """The office campaign shrunk to 12 positions, with more changes, as a file."""
    path = folder / name
    path.write_text(edited(text, (SMALL if text is OFFICE else {}) | (changes or {})), encoding="utf-8")
    return path
