"""An XLSX workbook as sheets of text, through openpyxl."""

import io
import warnings
import zipfile
from typing import Any

from imagegen.findings import checks
from imagegen.findings.finding import InputError, input_error
from imagegen.inputs.files import MEBIBYTE, InputFile
from imagegen.inputs.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Sheet, make_row, too_many_cells

MAX_UNPACKED_BYTES = 8 * MEBIBYTE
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
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        message = f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES // MEBIBYTE} MiB"
        raise input_error(checks.INPUT_LIMIT, file.place, message, "save the one sheet as CSV")


def _read_sheets(file: InputFile) -> list[Sheet]:
    import openpyxl  # slow to import, and most specs have no workbook

    book: Any = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    sheets, cells = [], 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state a wrong size
        rows = []
        for line, source in enumerate(sheet.iter_rows(), 1):
            cells += len(source)
            row = make_row(line, [_text(cell) for cell in source])
            # Formatting alone can reach far down; only rows with content count as rows.
            if (row.cells and line > MAX_ROWS) or len(row.cells) > MAX_COLUMNS:
                raise too_many_cells(file.place)
            if cells + line // 8 > MAX_CELLS:
                raise too_many_cells(file.place)
            if row.cells:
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
