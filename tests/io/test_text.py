import pytest

from mcprop.errors import McpropError
from mcprop.io.text import MAX_BYTES, read_text

TEXT = 'title = "Débit à 20 °C, ±5 µm, kg/m³"\nvalue = 0.7\n'


def saved(tmp_path, data):
    path = tmp_path / "model.toml"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_usual_encodings_and_line_ends(tmp_path, encoding, end):
    assert read_text(saved(tmp_path, TEXT.replace("\n", end).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("word", "encoding"), [("Масса", "cp1251"), ("质量", "gbk"), ("はかり", "cp932"), ("질량", "cp949")]
)
def test_another_script_needs_the_option(tmp_path, word, encoding):
    path = saved(tmp_path, f"a\n{word}\n".encode(encoding))
    with pytest.raises(McpropError, match="model.toml: line 2: .*`encoding`"):
        read_text(path)
    assert read_text(path, encoding=encoding) == f"a\n{word}\n"


def test_utf8_with_a_stray_byte_is_not_read_as_a_code_page(tmp_path):
    with pytest.raises(McpropError, match="line 2"):
        read_text(saved(tmp_path, "µm\n".encode() + "é".encode("cp1252")))


def test_a_byte_order_mark_outranks_the_option(tmp_path):
    assert read_text(saved(tmp_path, TEXT.encode("utf-8-sig")), encoding="cp1251") == TEXT


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_unknown_encoding(tmp_path, encoding):
    with pytest.raises(McpropError, match="unknown encoding"):
        read_text(saved(tmp_path, b"ab"), encoding=encoding)


@pytest.mark.parametrize("data", [b"PK\x03\x04rest", b"%PDF-1.7", bytes(range(256)), bytes(100)])
def test_binary_files(tmp_path, data):
    with pytest.raises(McpropError, match="not a text file"):
        read_text(saved(tmp_path, data))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(McpropError, match="gone.toml: there is no such file"):
        read_text(tmp_path / "gone.toml")
    with pytest.raises(McpropError, match="folder"):
        read_text(tmp_path)


def test_size_limit(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(McpropError, match="limit of 50 MB"):
        read_text(tmp_path / "big")
