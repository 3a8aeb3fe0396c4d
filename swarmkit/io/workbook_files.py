"""A workbook as a file: which format it has, whether it is within the limits, and who holds it open."""

import io
import os
import re
import zipfile
from pathlib import Path

from swarmkit.errors import InputError

from .text import MEGABYTE, PathLike

MAX_UNPACKED = 64 * MEGABYTE
MAX_SHEETS = 250

_PICTURES = re.compile(r"xl/media/[^/]+\.(png|jpe?g|gif|tiff?|bmp|emf|wmf)", re.IGNORECASE)
# "Strict Open XML" differs from the usual format in its namespaces, as far as cells are concerned.
_STRICT_NAMESPACE = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"


def is_zip(data: bytes) -> bool:
    """Does it start as a workbook does?"""
    return data.startswith(b"PK\x03\x04")


def unpacked(data: bytes, name: object) -> dict[str, bytes]:
    """The parts of an .xlsx file, by name and in the usual format. Its pictures are left empty.

    Raises:
        InputError: If it is another kind of archive, or is past a limit.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        listed = [part for part in archive.infolist() if not _PICTURES.fullmatch(part.filename)]
        # zipfile never unpacks more than the size that is declared here.
        if sum(part.file_size for part in listed) > MAX_UNPACKED:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED // MEGABYTE} MB: "
                "save the sheet that you need as CSV"
            )
        parts = dict.fromkeys(archive.namelist(), b"") | {
            part.filename: archive.read(part) for part in listed
        }
    if "xl/workbook.xml" not in parts:
        kind = "an archive or a document"
        if "xl/workbook.bin" in parts:
            kind = "a binary workbook (.xlsb)"
        elif b"opendocument.spreadsheet" in parts.get("mimetype", b""):
            kind = "an OpenDocument spreadsheet (.ods)"
        raise InputError(f"{name} is {kind}, not an .xlsx file: save it as CSV or .xlsx")
    if len(re.findall(rb"[<:]sheet\s", parts["xl/workbook.xml"])) > MAX_SHEETS:
        raise InputError(f"{name} has more sheets than the limit of {MAX_SHEETS}")
    if _STRICT_NAMESPACE.search(parts["xl/workbook.xml"]):
        return {part: _STRICT_NAMESPACE.sub(_USUAL_NAMESPACE, content) for part, content in parts.items()}
    return parts


def packed(parts: dict[str, bytes]) -> io.BytesIO:
    """The reverse of `unpacked`."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file


def is_open_in_a_spreadsheet(path: PathLike) -> bool:
    """Does Excel's or LibreOffice's lock file lie beside it?"""
    file = Path(path)
    return any(os.path.lexists(file.parent / lock) for lock in (f"~${file.name}", f".~lock.{file.name}#"))
