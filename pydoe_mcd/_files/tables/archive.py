"""Unpack a workbook's ZIP archive within a limit, before openpyxl sees any of it."""

import io
import zipfile
import zlib

MAX_UNPACKED_BYTES = 2**27
_MAX_PARTS = 10_000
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


def unpacked(name: str, data: bytes) -> io.BytesIO:
    """Return a copy of the archive with no compression.

    Each part is read in steps and only up to its stated size, so a false size gains nothing.
    """
    if data.startswith(_OLE_SIGNATURE):
        raise ValueError(
            f"{name} is a workbook in Excel's old format (.xls), or one with a password. {_SAVE_AS}"
        )
    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as target:
            _require_workbook(name, archive.infolist())
            for part in {part.filename: part for part in archive.infolist()}.values():
                with archive.open(part) as stream:
                    content = b"".join(iter(lambda: stream.read(_BYTES_PER_READ), b""))
                if any(mark in content for mark in _ENTITY_MARKS) and "media/" not in part.filename:
                    raise damaged(name)
                target.writestr(part.filename, content)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, IndexError):
        raise damaged(name) from None
    return copy


def _require_workbook(name: str, parts: list[zipfile.ZipInfo]) -> None:
    for part in parts:
        if part.filename in _FORMATS_BY_PART:
            raise ValueError(f"{name} is {_FORMATS_BY_PART[part.filename]}. {_SAVE_AS}")
        is_usual = part.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not is_usual or part.header_offset < 0:
            raise damaged(name)
    if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise too_large(name)
