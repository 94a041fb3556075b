"""Tell the encoding of a file that is to hold a table."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from pydoe_mcd._support.arguments import shown

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 932, 936, 949, 950, *range(1253, 1258))]
_CODE_PAGES += ["cp874", "cp850", "mac_roman"]
_SIGNS = "\xa1\xa3\xa5\xa6\xa8\xaf\xb8\xb9\xbc\xbe\xbf\u02c6\u02dc\u201a\u201e\u2020\u2021\u2030"
# How other code pages look when they are read as the Western one.
_GARBLED = re.compile(
    "|".join(
        [
            r"(?:(?![\xa0°µ±·²³\xd7])[^\x00-\x7f]){3}",  # another alphabet
            r"[a-z][À-ÖØ-ÞŠŒŽŸ]",  # a capital inside a word
            rf"[A-Za-z](?:[{_SIGNS}]|³[a-z])[a-z]",  # a sign inside a word
            r"[ÂÃ][\x80-\xbf]|[\x80-\x9f]",  # partly UTF-8, or no character at all
        ]
    )
)
_SNIFFED_BYTES = 4096  # searched for the zeros of UTF-16 with no byte order mark
_MAX_EXPECTED_WORDS = 1000  # each costs a search of the file per code page
_SAVE_AS = 'Save it as "CSV UTF-8".'


def encoding_of(name: str, data: bytes, expected_words: Sequence[str]) -> str:
    """Return the encoding of a file's bytes, or raise ValueError if they are no readable text.

    `expected_words` are texts that the file may hold, which tell code pages apart.
    """
    wide_encoding = next(
        (encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    even_zeros = data[:_SNIFFED_BYTES:2].count(0)
    odd_zeros = data[1:_SNIFFED_BYTES:2].count(0)
    zeros_threshold = max(min(len(data), _SNIFFED_BYTES) // 8, 4 * min(even_zeros, odd_zeros))
    if not wide_encoding and max(even_zeros, odd_zeros) > zeros_threshold:
        wide_encoding = "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if not wide_encoding and (position := data.find(0)) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise ValueError(f"{name}, line {line}: a zero byte shows that this is no text. {_SAVE_AS}")
    if not wide_encoding and data.isascii():
        return "utf-8-sig"
    try:
        data.decode(wide_encoding or "utf-8")
    except UnicodeDecodeError as error:
        if wide_encoding or data.startswith(codecs.BOM_UTF8):
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"{name}, line {line}: the text is damaged. {_SAVE_AS}") from None
        return _code_page(name, data, expected_words)
    return wide_encoding or "utf-8-sig"


def _code_page(name: str, data: bytes, expected_words: Sequence[str]) -> str:
    """Return the code page in which the most expected words appear, or else the Western one.

    The Western code page is refused if it makes the text look garbled.
    """
    non_ascii = [
        unicodedata.normalize("NFC", word) for word in expected_words if not word.isascii()
    ][:_MAX_EXPECTED_WORDS]

    def words_found(page: str) -> int:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            return -1
        return sum(word in text for word in non_ascii)

    if expected_words:
        page = max(_CODE_PAGES, key=words_found) if non_ascii else "latin-1"
        if words_found(page) >= bool(non_ascii):
            return page  # text other than the expected words is only ever skipped or refused
    text = data.decode("cp1252", "replace").replace("\ufffd", "\x81")
    if garbled := _GARBLED.search(text):
        line = text.count("\n", 0, garbled.start()) + 1
        raise ValueError(
            f"{name}, line {line}: the text near {shown(garbled[0])} is neither UTF-8 nor in the "
            f"Western Windows code page, and others cannot be told apart. {_SAVE_AS}"
        )
    return "cp1252"
