"""Sweep files in every format, written from known values by code that shares nothing with the readers."""

import h5py
import numpy as np

FREQUENCY_HZ = np.linspace(26e9, 30e9, 21)
GRID_MM = [(x, y) for y in (0, 4, 8) for x in (-4, 0, 4, 8)]


def channel(index=0, frequency_hz=FREQUENCY_HZ):
    """A smooth response (frequency,) that differs for each index."""
    return (0.01 + 0.001 * index) * np.exp(1j * (0.4 + index - 2 * np.pi * frequency_hz * 1.13e-9))


def pair(value, form="RI"):
    if form == "RI":
        return [f"{value.real:.9e}", f"{value.imag:.9e}"]
    level = 20 * np.log10(max(abs(value), 1e-10)) if form == "DB" else abs(value)
    return [f"{level:.9e}", f"{np.degrees(np.angle(value)):.9e}"]


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def touchstone(values=None, frequency_hz=FREQUENCY_HZ, form="RI"):
    """Two comment and option lines, then a row a line. S12 differs from S21."""
    values = channel(0, frequency_hz) if values is None else values
    rows = [
        " ".join([f"{f:.0f}", *pair(0.1, form), *pair(v, form), *pair(0.5j, form), *pair(0.2 - 0.31j, form)])
        for f, v in zip(frequency_hz, values, strict=True)
    ]
    return "\n".join(["! Büro", f"# Hz S {form} R 50", *rows, ""])


def table(values=None, heading="freq_Hz,S21_re,S21_im", form="RI", hertz=1.0):
    values = channel() if values is None else values
    rows = [",".join([f"{f / hertz:.12g}", *pair(v, form)]) for f, v in zip(FREQUENCY_HZ, values, strict=True)]
    return "\n".join([heading, *rows, ""])


def pna_csv(values=None, heading="Freq(Hz),S21(DB),S21(DEG)", form="DB"):
    head = "!CSV A.01.01\n!Keysight Technologies,N5227A,MY00000000,A.10.49.11\n!Source: Büro\n\nBEGIN CH1_DATA\n"
    return f"{head}{table(values, heading, form)}END\n\n"


def long_table(poses=GRID_MM, heading="x (mm),y (mm),freq_Hz,S21_re,S21_im"):
    rows = [
        ",".join([*map(str, pose), row])
        for index, pose in enumerate(poses)
        for row in table(channel(index)).split()[1:]
    ]
    return "\n".join([heading, *rows, ""])


def citi(values=None, form="RI", segments=False):
    values = channel() if values is None else values
    listed = ["VAR_LIST_BEGIN", *(f"{f:.0f}" for f in FREQUENCY_HZ), "VAR_LIST_END"]
    axis = ["SEG_LIST_BEGIN", "SEG 26000000000 30000000000 21", "SEG_LIST_END"] if segments else listed
    name = {"RI": "RI", "MA": "MAGANGLE", "DB": "DBANGLE"}[form]
    head = [
        "CITIFILE A.01.01",
        "!Büro",
        "NAME CH1_DATA",
        "VAR Freq MAG 21",
        f"DATA S[1,1] {name}",
        f"DATA S[2,1] {name}",
    ]
    blocks = [["BEGIN", *(",".join(pair(v, form)) for v in trace), "END"] for trace in (channel(5), values)]
    return "\n".join([*head, *axis, *blocks[0], *blocks[1], ""])


def mdif(positions_mm=(0,)):
    lines = ["! Büro"]
    for index, x_mm in enumerate(positions_mm):
        lines += [f"VAR x_mm = {x_mm}", "BEGIN ACDATA", "# Hz S RI R 50", "% F n11x n11y n21x n21y n12x n12y n22x n22y"]
        lines += [*touchstone(channel(index)).splitlines()[2:], "END"]
    return "\n".join([*lines, ""])


def save_mat73(path, variables):
    """As MATLAB's `save -v7.3` lays it out: HDF5 after a 512-byte header, transposed, complex as a compound."""

    def add(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            struct.attrs["MATLAB_class"] = np.bytes_("struct")
            for field, item in value.items():
                add(struct, field, item)
            return
        kind = "char" if isinstance(value, str) else "double"
        array = np.atleast_2d(np.array(list(map(ord, value)), "<u2") if kind == "char" else value).T
        if np.iscomplexobj(array):
            array = np.ascontiguousarray(array, "<c16").view([("real", "<f8"), ("imag", "<f8")])
        group.create_dataset(name, data=array).attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\x00\x02IM")
    return path


def write_grid(folder, name="x{x}_y{y}.s2p", poses=GRID_MM, text=touchstone):
    """A file for each pose, holding `channel(index)`."""
    return [
        write(folder / name.format(x=x, y=y, n=index + 1), text(channel(index))) for index, (x, y) in enumerate(poses)
    ]


def assert_grid(capture, poses=GRID_MM):
    """Each pose holds its own sweep, in whatever order."""
    assert len(capture.ctf) == len(poses)
    found = [tuple(position) for position in (capture.position_m[:, :2] * 1e3).round(6).tolist()]
    np.testing.assert_allclose(capture.ctf, [channel(poses.index(pose)) for pose in found], rtol=1e-6)
    assert sorted(found) == sorted(poses)
