"""An XLSX workbook as sheets of text, through openpyxl."""

import io
import warnings
import zipfile
from functools import partial
from typing import Any

from imagegen.findings import checks
from imagegen.findings.finding import InputError, input_error
from imagegen.inputs.files import MEBIBYTE, InputFile
from imagegen.inputs.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Sheet, make_row, too_many_cells

MAX_UNPACKED_BYTES = 8 * MEBIBYTE
MAX_TAGS = 200_000
LAST_ROW = 1_048_576  # of a worksheet
ZIP_MARK = b"PK"


def read_workbook(file: InputFile) -> list[Sheet]:
    try:
        _check_unpacked_size(file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read_sheets(file)
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each fail in many ways of their own
        message = f"{file.path.name} is not an XLSX workbook, or is damaged"
        cure = "open it in a spreadsheet program and save it as XLSX or CSV"
        raise input_error(checks.UNREADABLE_FILE, file.place, message, cure) from None


def _check_unpacked_size(file: InputFile) -> None:
    """Before openpyxl sees it: a small file can unpack to millions of cells."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        members = archive.infolist()
        is_small = sum(member.file_size for member in members) <= MAX_UNPACKED_BYTES
        if is_small and sum(map(partial(_count_tags, archive), members)) <= MAX_TAGS:
            return
    limits = f"{MAX_UNPACKED_BYTES // MEBIBYTE} MiB or {MAX_TAGS} XML tags"
    message = f"the workbook unpacks to more than {limits}"
    raise input_error(checks.INPUT_LIMIT, file.place, message, "save the one sheet as CSV")


def _count_tags(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    with archive.open(member) as content:
        return content.read(MAX_UNPACKED_BYTES).count(b"<")


def _read_sheets(file: InputFile) -> list[Sheet]:
    import openpyxl  # slow to import, and most specs have no workbook

    book: Any = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    sheets, cells = [], 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state a wrong size
        rows = []
        for line, source in enumerate(sheet.iter_rows(), 1):
            cells += len(source)
            if cells > MAX_CELLS or line > LAST_ROW:
                raise too_many_cells(file.place)
            # Formatting alone can reach far down; only rows with content count as rows.
            if source and (row := make_row(line, [_text(cell) for cell in source])).cells:
                if line > MAX_ROWS or len(row.cells) > MAX_COLUMNS:
                    raise too_many_cells(file.place)
                rows.append(row)
        sheets.append(Sheet(str(file.path), rows, sheet.title, sheet.sheet_state != "visible"))
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "E+" in cell.number_format.upper():
        return f"{value:.14E}"  # Excel turns the hex code 1E2 into 100 and shows 1.00E+02
    text = f"{value:.15g}"  # the digits that a spreadsheet shows, without binary dust
    # A stored number has no thousands separator: keep `13.25` and `1.234` from looking so.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
