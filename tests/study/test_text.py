import pytest

from nkstudy.study.text import read_text

from .samples import faults_of

TEXT = "café: 16–19\nk: 3\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_way_of_saving_gives_the_same_text(write, encoding, line_end):
    assert read_text(write(TEXT.replace("\n", line_end).encode(encoding)), 1000) == TEXT


def test_a_stray_byte_leaves_the_rest_as_utf8(write):
    assert read_text(write("16–19 caf".encode() + b"\xe9"), 1000) == "16–19 café"


def test_files_that_cannot_be_read(write, tmp_path):
    assert "limit of 5 bytes" in faults_of(read_text, write("123456"), 5)[0].cause
    assert "not a text file" in faults_of(read_text, write(b"PK\x03\x04\0\0\0\0\x01"), 100)[0].cause
    assert "folder" in faults_of(read_text, tmp_path, 100)[0].cause
    assert faults_of(read_text, tmp_path / "studdy.yaml", 100)[0].suggestion == "Did you mean study.yaml?"
