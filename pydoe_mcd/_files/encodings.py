"""Tell the encoding of a file that is to hold a table."""

import codecs
import re
import unicodedata
from collections.abc import Sequence

from pydoe_mcd._support.arguments import shown

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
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
_SAVE_AS = 'Save it as "CSV UTF-8".'


def encoding_of(name: str, data: bytes, words: Sequence[str]) -> str:
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{name} is a workbook or an archive, not a CSV file. {_SAVE_AS}")
    marked = next((code for mark, code in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if not marked and max(even, odd) > max(min(len(data), 4096) // 8, 4 * min(even, odd)):
        marked = "utf-16-be" if even > odd else "utf-16-le"
    if not marked and (position := data.find(0)) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise ValueError(f"{name}, line {line}: a zero byte shows that this is no text. {_SAVE_AS}")
    try:
        data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or data.startswith(codecs.BOM_UTF8):
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"{name}, line {line}: the text is damaged. {_SAVE_AS}") from None
        return _code_page(name, data, words)
    return marked or "utf-8-sig"


def _code_page(name: str, data: bytes, words: Sequence[str]) -> str:
    """Take the code page that spells most of the words, or else the Western one if it fits."""
    foreign = [unicodedata.normalize("NFC", word) for word in words if not word.isascii()][:1000]

    def spelt(page: str) -> int:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            return -1
        return sum(word in text for word in foreign)

    if words and spelt(page := max(_CODE_PAGES, key=spelt) if foreign else "latin-1") >= bool(
        foreign
    ):
        return page  # other text is only ever skipped or refused
    text = data.decode("cp1252", "replace").replace("\ufffd", "\x81")
    if found := _GARBLED.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(
            f"{name}, line {line}: the text near {shown(found[0])} is neither UTF-8 nor in the "
            f"Western Windows code page, and others cannot be told apart. {_SAVE_AS}"
        )
    return "cp1252"
