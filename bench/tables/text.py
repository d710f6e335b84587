"""Turns the bytes of a file that a person saved into text."""

import codecs
import re

from bench.errors import BadInput

# UTF-32 LE's mark begins with UTF-16 LE's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
# Latin letters, °, µ and Ω in UTF-8: pairs that no code page's text is likely to hold.
_UTF8_LETTER = re.compile(rb"[\xc2\xc3\xce][\x80-\xbf]")
# Western words do not have four accented letters in a row; Cyrillic, Greek and Asian ones look so.
_FOREIGN_WORD = re.compile(rb"[\xb8-\xff]{4}")
_CURE = "Save it again as UTF-8 text"


def decode_text(data: bytes, source: str) -> str:
    """Decode UTF-8, UTF-16 or a Western code page. Every line ends in a bare line feed."""
    encoding = _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise BadInput(
                f"{source}: byte {error.start} is not valid {encoding.upper()}; "
                f"the file is damaged or cut short. {_CURE}."
            ) from None
        if _UTF8_LETTER.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise BadInput(
                f"{source}, line {line}: this byte is not UTF-8, though the rest is. "
                "Retype the odd character on that line."
            ) from None
        if word := _FOREIGN_WORD.search(data):
            line = data.count(b"\n", 0, word.start()) + 1
            raise BadInput(
                f"{source}, line {line}: this text is in a code page that the file does not "
                f"name, and would come out garbled. {_CURE}."
            ) from None
        text = data.decode(_code_page(data), errors="replace")
    if "\0" in text:
        raise BadInput(f"{source}: this is a binary file, not text. {_CURE}.")
    # Joined files keep a mark at each seam; DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Windows-1252, unless a unit is spelt as only DOS or the classic Mac would."""
    if b"\xf8C" in data or b"\xe6F" in data:
        return "cp437"
    if b"\xa1C" in data:
        return "mac-roman"
    return "cp1252"
