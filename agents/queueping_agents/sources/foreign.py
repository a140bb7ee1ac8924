"""Formats that are known but not read, so that the refusal can say what to do."""

import re
from collections.abc import Collection

from queueping import InputError

_EXPORT = "export the table as CSV"
_SAVE = "save it as xlsx or CSV"
_UNPACK = "unpack it first"

# A pattern for the first bytes, the format, and the way out.
_MAGIC = (
    (rb"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password", _SAVE),
    (rb"SQLite format 3", "an SQLite database", "pipe in: sqlite3 -csv -header FILE 'SELECT ...'"),
    (rb".{8}DUCK.\0", "a DuckDB database", _EXPORT),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"(-- (MySQL|MariaDB) dump|--\r?\n-- PostgreSQL|PGDMP)", "an SQL dump", _EXPORT),
    (rb"ARROW1\0|FEA1.*\0|\xff{4}", "an Arrow or Feather file", "save it as Parquet or CSV"),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"ORC[\0-\x08\n\x11]", "an ORC file", "save it as Parquet or CSV"),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "write it with numpy.savetxt"),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"MATLAB \d", "a MATLAB file", _EXPORT),
    (rb"RD[AX][23]\n|X\n\0\0\0", "an R data file", "write it with write.csv"),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"%PDF", "a PDF", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _EXPORT),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd", "pipe in: zstd -dc FILE"),
    (rb"\x04\x22\x4d\x18", "packed with LZ4", "pipe in: lz4 -dc FILE"),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar(\0| {2}\0)", "a tar archive", _UNPACK),
    (rb'"JOB_[A-Z_]+" "\d', "an LSF accounting file", "write its submit and start times as CSV"),
)
_ARCHIVES = {
    "xl/workbook.bin": ("an xlsb workbook", _SAVE),
    "content.xml": ("an OpenDocument file, such as ods", _SAVE),
    "Index/Document.iwa": ("an Apple Numbers file", _SAVE),
    "word/document.xml": ("a Word document", _EXPORT),
}
_XML_ROOTS = {
    "log": (
        "an XES event log",
        "convert it to CSV, as with pm4py.read_xes(FILE).to_csv(...), "
        "and give --arrival-event and --departure-event",
    ),
    "workflowlog": ("an MXML event log", "convert it to CSV"),
    "workbook": ("an Excel 2003 XML workbook", _SAVE),
    "html": ("an HTML page", "open it in a spreadsheet and " + _SAVE),
    "table": ("an HTML table", "open it in a spreadsheet and " + _SAVE),
}
_XML_PROLOGUE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+", re.S | re.I)
_XML_ROOT = re.compile(r"<(?:\w+:)?([\w.-]+)")


def refuse_foreign(start: bytes) -> None:
    for magic, what, advice in _MAGIC:
        if re.match(magic, start[:512], re.DOTALL):
            raise InputError(f"is {what}; {advice}")


def refuse_foreign_archive(names: Collection[str]) -> None:
    for name, (what, advice) in _ARCHIVES.items():
        if name in names:
            raise InputError(f"is {what}; {advice}")


def refuse_foreign_xml(start: str) -> None:
    prologue = _XML_PROLOGUE.match(start)
    root = _XML_ROOT.match(start, prologue.end() if prologue else 0)
    if root and (known := _XML_ROOTS.get(root[1].lower())):
        raise InputError("is {}; {}".format(*known))
