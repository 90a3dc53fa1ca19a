import pytest

from acquisition.common.text import read_text
from processing.base.errors import InputError

TEXT = "name: Büro\nazimuth: 10°\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_file_in_two_encodings(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode() + "# 5 € à\n".encode("cp1252"))
    assert read_text(tmp_path / "a") == TEXT + "# 5 € à\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [(TEXT.encode("utf-16")[:-1], "cut off"), (b"PK\x03\x04\x14\x00binary", "not a text file"), (b"a" * 101, "limit")],
)
def test_refusals(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", max_bytes=100)
