"""Files of other kinds than petrishop reads there, named for what they are."""

import re
from collections.abc import Collection
from typing import Any

from scenarios.errors import InputError

_EXPORT = "export its table as CSV or xlsx"
_SIGNATURES = {
    rb"%PDF-": f"a PDF document; {_EXPORT}",
    rb"\xd0\xcf\x11\xe0": "an old xls file, or has a password; save it as plain xlsx or CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|II\*\x00": "a picture, not a table",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a compressed archive; unpack it first",
    rb"PAR1[\x00-\x1f]": f"a Parquet file; read it with pandas and pass the DataFrame, or {_EXPORT}",
    rb"SQLite format 3": f"an SQLite database; {_EXPORT}",
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": f"an Access database; {_EXPORT}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never opened; {_EXPORT}",
    rb"\x93NUMPY": f"a NumPy array; {_EXPORT}",
    rb"\x83\xa6format.\xa6sha256": "a checkpoint; give its directory as --out, with --resume",
    rb"\{\\rtf": f"a rich text document; {_EXPORT}",
}
_ARCHIVES = {
    "word/document.xml": f"a Word document; {_EXPORT}",
    "ppt/presentation.xml": f"a PowerPoint presentation; {_EXPORT}",
    "xl/workbook.bin": "a binary workbook (xlsb); save it as xlsx",
    "content.xml": "an OpenDocument file (ods or odt); save it as xlsx or CSV",
    "Index/Document.iwa": "an Apple Numbers or Pages document; export it as xlsx or CSV",
}
_MARKUP = {
    "<pnml": "a Petri net in PNML, not a table",
    "<workspaceelements": "a CPN Tools net, not a table",
    "office:spreadsheet": "a spreadsheet saved as XML; save it as xlsx or CSV",
    "<html|<!doctype html|<table": "a web page (HTML); open its table in a spreadsheet, and save it as xlsx or CSV",
    r"<\?xml|<\w+[^>]*>": f"an XML document; {_EXPORT}",
}
_DOCUMENTS = {
    "objective_name": "a result; give its directory, or the problem.json beside it",
    "networks": "a policy; give it with --policy",
    "runs": "the record of a study, not a problem",
    "cells": "a Jupyter notebook, not a problem",
}


def refuse_foreign(content: bytes) -> None:
    """Raise if a file that should be text starts as some other kind does."""
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, content[:32], re.DOTALL):
            raise InputError(f"this is {kind}")


def refuse_markup(text: str) -> None:
    top = text[:2000].lstrip().casefold()
    for pattern, kind in _MARKUP.items() if top.startswith("<") and "</" in text else ():
        if re.search(pattern, top):
            raise InputError(f"this is {kind}")


def refuse_other_archive(names: Collection[str]) -> None:
    """Raise unless the parts of a zip file are those of a workbook."""
    for part, kind in _ARCHIVES.items():
        if part in names:
            raise InputError(f"this is {kind}")
    if "[Content_Types].xml" not in names:
        raise InputError("this is a zip archive, not a workbook; unpack it first")


def refuse_other_document(document: Any) -> None:
    """Raise if parsed JSON is something else than a problem."""
    for key, kind in _DOCUMENTS.items():
        if isinstance(document, dict) and key in document:
            raise InputError(f"this is {kind}")
