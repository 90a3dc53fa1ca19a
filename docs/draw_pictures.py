"""Draw the manual's diagrams into docs/pictures: python docs/draw_pictures.py"""

import math
from pathlib import Path

INK, RADIO, CONTROL, MARK = "#263238", "#1565c0", "#78909c", "#c62828"


def text(x, y, words, colour=INK, anchor="middle"):
    """Lines are separated by |, and centred on y."""
    lines = words.split("|")
    top = y + 5 - 8.5 * (len(lines) - 1)
    return "\n".join(
        f'<text x="{x:g}" y="{top + 17 * row:g}" fill="{colour}" text-anchor="{anchor}">{line}</text>'
        for row, line in enumerate(lines)
    )


def box(x, y, width, height, words):
    frame = f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="5" fill="#f1f5f8" stroke="{INK}"/>'
    return frame + text(x + width / 2, y + height / 2, words)


def wire(*points, colour=RADIO, arrow=True, dashed=False):
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    dashes = ' stroke-dasharray="6 4"' if dashed else ""
    line = f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"{dashes}/>'
    if not arrow:
        return line
    (from_x, from_y), (x, y) = points[-2:]
    turn = math.degrees(math.atan2(y - from_y, x - from_x))
    head = f'transform="translate({x:.1f} {y:.1f}) rotate({turn:.0f})"'
    return f'{line}<path d="M1 0L-10 -4.5V4.5Z" fill="{colour}" {head}/>'


def control(*points, arrow=False):
    return wire(*points, colour=CONTROL, arrow=arrow)


def horn(x, y, facing=1):
    """With its throat at (x, y)."""
    return f'<path d="M{x} {y}l{26 * facing} -13v26Z" fill="white" stroke="{RADIO}" stroke-width="2"/>'


def dot(x, y, colour=INK, radius=3):
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def axes():
    def seen(x, y, z):
        return 190 - 0.55 * x + y, 235 + 0.42 * x - z

    def towards(azimuth_deg, zenith_deg, length):
        azimuth, zenith = math.radians(azimuth_deg), math.radians(zenith_deg)
        level = length * math.sin(zenith)
        return seen(level * math.cos(azimuth), level * math.sin(azimuth), length * math.cos(zenith))

    origin, tip, foot = seen(0, 0, 0), towards(65, 50, 290), towards(65, 90, 290 * math.sin(math.radians(50)))
    yield from (wire(origin, end, colour=INK) for end in (seen(220, 0, 0), seen(0, 230, 0), seen(0, 0, 195)))
    yield text(75, 345, "+x (azimuth 0°)") + text(410, 216, "+y (azimuth 90°)") + text(190, 24, "+z, up (zenith 0°)")
    yield wire(tip, foot, origin, colour=CONTROL, arrow=False, dashed=True) + wire(origin, tip) + dot(*origin, radius=5)
    yield wire(*(towards(angle, 90, 100) for angle in range(0, 66, 5)), colour=MARK) + text(195, 293, "azimuth", MARK)
    yield wire(*(towards(65, angle, 110) for angle in range(0, 51, 5)), colour=MARK) + text(228, 112, "zenith", MARK)
    yield text(365, 62, "towards where the|wave comes from", RADIO) + text(175, 218, "moving|antenna", anchor="end")
    yield wire((530, 200), (790, 200), colour=CONTROL, arrow=False, dashed=True)
    yield from (dot(x, 200) for x in range(570, 671, 20))
    yield wire((620, 200), (730, 110)) + text(725, 90, "reported path", RADIO)
    yield wire((620, 200), (730, 290), dashed=True) + text(715, 318, "its mirror image,|which fits as well", RADIO)
    yield text(560, 165, "front") + text(560, 235, "back") + text(660, 24, "A planar array, seen edge on")


def scans():
    grid = [(35 + 25 * (3 - i if row % 2 else i), 115 - 25 * row) for row in range(4) for i in range(4)]
    line = [(165 + 20 * i, 78) for i in range(6)]
    ring = [(math.cos(math.radians(angle)), -math.sin(math.radians(angle))) for angle in range(0, 360, 30)]
    circle = [(360 + 42 * x, 78 + 42 * y) for x, y in ring]
    for points in (grid, line, circle):
        yield control(*points) + "".join(dot(*point, RADIO) for point in points)
    yield control((455, 122), (521, 122), (521, 56), (455, 56), (455, 122))
    yield control((455, 56), (482, 35), (548, 35), (548, 101), (521, 122)) + control((521, 56), (548, 35))
    shell = [(x, y, z) for x in range(4) for y in range(4) for z in range(4) if y == 0 or 3 in (x, z)]
    yield from (dot(455 + 22 * x + 9 * y, 122 - 22 * z - 7 * y, RADIO) for x, y, z in shell)
    yield from (wire((650 + 14 * x, 78 + 14 * y), (650 + 48 * x, 78 + 48 * y)) for x, y in ring)
    yield dot(650, 78)
    yield from (
        text(x, 148, name) for x, name in {72: "ura", 215: "line", 360: "circle", 500: "cube", 650: "rda"}.items()
    )


def analyser():
    yield box(20, 30, 110, 60, "Computer") + box(230, 30, 300, 60, "N5227A network analyser")
    yield control((130, 60), (230, 60)) + text(180, 48, "LAN", CONTROL)
    yield wire((260, 90), (260, 170), (290, 170), arrow=False) + horn(290, 170) + text(232, 105, "Port 1")
    yield wire((470, 170), (500, 170), (500, 90)) + horn(470, 170, -1) + text(528, 105, "Port 2")
    yield (
        wire((330, 170), (430, 170), dashed=True)
        + text(380, 155, "channel", RADIO)
        + text(380, 118, "phase-stable cables")
    )
    yield box(405, 205, 125, 40, "Positioner") + wire((470, 170), (470, 205), colour=INK, arrow=False)
    yield control((75, 90), (75, 225), (405, 225)) + text(240, 213, "USB or serial", CONTROL)
    yield text(20, 290, "Back to back:", anchor="start") + text(232, 290, "Port 1") + text(528, 290, "Port 2")
    yield wire((260, 290), (325, 290)) + box(325, 273, 110, 34, "Attenuator") + wire((435, 290), (500, 290))


def generator():
    yield box(20, 20, 250, 220, "") + text(80, 130, "N5227A|analyser")
    yield box(440, 20, 250, 120, "") + text(630, 80, "E8257D|generator")
    links = [(45, "10 MHz REF OUT", "10 MHz IN", "reference"), (80, "AUX TRIG 1 OUT", "TRIG IN", "next point")]
    for y, left, right, meaning in [*links, (115, "AUX TRIG 1 IN", "TRIG OUT", "ready")]:
        ends = [(270, y), (440, y)]
        yield control(*(ends[::-1] if meaning == "ready" else ends), arrow=True) + text(355, y - 12, meaning, CONTROL)
        yield text(262, y, left, anchor="end") + text(448, y, right, anchor="start")
    yield wire((630, 140), (630, 165)) + text(640, 152, "RF OUT", anchor="start") + box(580, 165, 100, 34, "Coupler")
    yield (
        wire((580, 182), (270, 182)) + text(425, 170, "coupled arm", RADIO) + text(262, 182, "RCVR R1 IN", anchor="end")
    )
    yield (
        wire((630, 199), (630, 222), (540, 222), arrow=False)
        + horn(540, 222, -1)
        + text(590, 237, "through arm", RADIO)
    )
    yield wire((500, 222), (370, 222), dashed=True) + text(435, 237, "channel", RADIO)
    yield horn(330, 222) + wire((330, 222), (270, 222)) + text(262, 222, "Port 2", anchor="end")


def sub_band():
    yield box(20, 20, 120, 260, "IQ transceiver|(receiver)||plays and|records on|one clock")
    yield wire((140, 45), (210, 45)) + text(175, 33, "I, Q", RADIO) + box(210, 25, 110, 40, "Modulator")
    yield wire((320, 45), (410, 45)) + text(365, 33, "1.8 GHz", RADIO) + box(410, 25, 130, 40, "Mixer")
    yield wire((540, 45), (610, 45)) + text(575, 33, "60 GHz", RADIO) + box(610, 25, 100, 40, "Filter and|amplifier")
    yield wire((710, 45), (735, 45), arrow=False) + horn(735, 45)
    yield box(210, 100, 110, 40, "tx_if (SMIQ)") + wire((265, 100), (265, 65))
    yield box(410, 100, 130, 40, "tx_lo (83650B)") + wire((475, 100), (475, 65)) + text(520, 83, "multiplier")
    yield box(410, 160, 130, 40, "rx_lo (83623B)") + wire((475, 200), (475, 235)) + text(520, 217, "multiplier")
    yield control((320, 120), (410, 120), arrow=True) + control((365, 120), (365, 180), (410, 180), arrow=True)
    yield text(365, 108, "10 MHz", CONTROL) + box(410, 235, 130, 40, "Four mixers")
    yield wire((410, 255), (140, 255)) + text(275, 243, "four channels at 200 MHz", RADIO)
    yield box(610, 235, 100, 40, "Four|amplifiers") + wire((610, 255), (540, 255))
    yield from (wire((735, y), (710, 255 + (y - 255) / 3), arrow=False) + horn(735, y) for y in range(210, 301, 30))
    yield wire((750, 70), (750, 188), dashed=True) + text(712, 130, "channel", RADIO)


PICTURES = {
    "axes": (axes, 810, 365),
    "scans": (scans, 720, 165),
    "analyser": (analyser, 570, 325),
    "generator": (generator, 710, 260),
    "sub-band": (sub_band, 785, 325),
}

if __name__ == "__main__":
    for name, (draw, width, height) in PICTURES.items():
        size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="Arial, sans-serif" font-size="14">',
            '<rect width="100%" height="100%" fill="white"/>',
            *draw(),
            "</svg>\n",
        ]
        path = Path(__file__).with_name("pictures") / f"{name}.svg"
        path.write_text("\n".join(parts), encoding="utf-8", newline="\n")
