"""Unpack a workbook's ZIP archive within a limit, before openpyxl sees any of it."""

import io
import re
import zipfile
import zlib

MAX_UNPACKED_BYTES = 2**27
_MAX_PARTS = 10_000
_MAX_SPANNED_CELLS = 2**21  # openpyxl makes an object for each cell of a merged or linked range
_SPAN = re.compile(
    rb"""(?:mergeCell|hyperlink)\s[^>]*?ref=["']\$?([A-Z]*)\$?(\d*):\$?([A-Z]*)\$?(\d*)"""
)
_STRICT_NAMESPACE = b"//purl.oclc.org/ooxml/spreadsheetml/main"
_BYTES_PER_READ = 2**20
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP_SIGNATURE, _OLE_SIGNATURE)
_SAVE_AS = 'Open it in a spreadsheet program, and choose "Save As" with the type .xlsx.'
_FORMATS_BY_PART = {
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "content.xml": "an OpenDocument file (.ods)",
    "Index/Document.iwa": "a Numbers file",
}
# No workbook declares entities, and a parser would unpack them further.
_ENTITY_MARKS = tuple("<!ENTITY".encode(encoding) for encoding in ("utf-8", "utf-16-le"))


def damaged(name: str) -> ValueError:
    return ValueError(
        f"{name} is a damaged workbook, or another kind of archive. Save the table again, as .xlsx "
        'or as "CSV UTF-8".'
    )


def too_large(name: str) -> ValueError:
    return ValueError(
        f"{name} is past the limit of {MAX_UNPACKED_BYTES >> 20} MiB for an unpacked workbook. "
        "Save the table as CSV."
    )


class Archive:
    """A copy of a workbook's archive with no compression, so that its XML can be searched."""

    def __init__(self, name: str, data: bytes) -> None:
        if data.startswith(_OLE_SIGNATURE):
            raise ValueError(
                f"{name} is a workbook in Excel's old format (.xls), or one with a password. "
                f"{_SAVE_AS}"
            )
        self._content, self._xml = _unpacked(name, data)
        if self.holds(b"<workbook [^>]*" + _STRICT_NAMESPACE):
            raise ValueError(
                f'{name} is a "Strict Open XML Spreadsheet". Save it as an "Excel Workbook".'
            )
        spans = (match.groups() for xml in self._xml for match in _SPAN.finditer(xml))
        if sum(_cell_count(*span) for span in spans) > _MAX_SPANNED_CELLS:
            raise ValueError(
                f"{name} has over {_MAX_SPANNED_CELLS:,} merged cells. Unmerge whole columns."
            )

    def stream(self) -> io.BytesIO:
        return io.BytesIO(self._content)

    def holds(self, pattern: bytes) -> bool:
        return any(re.search(pattern, xml) for xml in self._xml)


def _cell_count(left: bytes, top: bytes, right: bytes, bottom: bytes) -> int:
    def column(letters: bytes) -> int:
        return sum((letter - ord("@")) * 26**k for k, letter in enumerate(letters[:-5:-1]))

    width = column(right or b"XFD") - column(left or b"A")
    height = int(bottom[:9] or 2**20) - int(top[:9] or 1)
    return (abs(width) + 1) * (abs(height) + 1)


def _unpacked(name: str, data: bytes) -> tuple[bytes, list[bytes]]:
    """Return the archive with no compression, and its parts that are not pictures.

    Each part is read in steps and only up to its stated size, so a false size gains nothing.
    """
    xml = []
    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as target:
            _require_workbook(name, archive.infolist())
            for part in {part.filename: part for part in archive.infolist()}.values():
                with archive.open(part) as stream:
                    content = b"".join(iter(lambda: stream.read(_BYTES_PER_READ), b""))
                if "media/" not in part.filename:
                    xml.append(content)
                target.writestr(part.filename, content)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, IndexError):
        raise damaged(name) from None
    if any(mark in content for content in xml for mark in _ENTITY_MARKS):
        raise damaged(name)
    return copy.getvalue(), xml


def _require_workbook(name: str, parts: list[zipfile.ZipInfo]) -> None:
    for part in parts:
        if part.filename in _FORMATS_BY_PART:
            raise ValueError(f"{name} is {_FORMATS_BY_PART[part.filename]}. {_SAVE_AS}")
        is_usual = part.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not is_usual or part.header_offset < 0:
            raise damaged(name)
    if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise too_large(name)
