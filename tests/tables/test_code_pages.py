import pytest

from bench.errors import BadInput
from bench.tables.text import decode_text


@pytest.mark.parametrize(("word", "encoding"), [("Партия", "cp1251"), ("παρτίδα", "cp1253")])
def test_a_foreign_code_page_is_refused_rather_than_garbled(word, encoding):
    with pytest.raises(BadInput, match=r"lot.csv, line 2: .* UTF-8"):
        decode_text(f"unit,group\nA1,{word}\n".encode(encoding), "lot.csv")


def test_western_text_is_read_as_written():
    text = "Größe: 0,47 µF ±10 %, 85 °C, créée, määrä\n"
    assert decode_text(text.encode("cp1252"), "lot.csv") == text
