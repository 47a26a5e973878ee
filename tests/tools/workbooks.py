"""The same rows as each kind of workbook."""

import io
import zipfile

import openpyxl
import xlwt

_ODF = "urn:oasis:names:tc:opendocument:xmlns"


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def xlsx(rows, number_format="General"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = number_format
    return saved(book)


def rewritten(data, *replacements):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            content = source.read(name).decode()
            for old, new in replacements:
                content = content.replace(old, new)
            target.writestr(name, content)
    return result.getvalue()


def strict_xlsx(rows):
    old, new = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    return rewritten(
        xlsx(rows),
        (f"{old}/spreadsheetml/2006/main", f"{new}/spreadsheetml/main"),
        (f"{old}/officeDocument/2006/relationships", f"{new}/officeDocument/relationships"),
    )


def xlsx_with_odd_styles(rows):
    return rewritten(xlsx(rows), ('<family val="2"', '<family val="34"'))


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    return saved(book)


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return f'<table:table-cell office:value-type="float" office:value="{value}">'

    body = "".join(
        "<table:table-row>"
        + ("".join(f"{cell(value)}</table:table-cell>" for value in row) or "<table:table-cell/>")
        + "</table:table-row>"
        for row in rows
    )
    spaces = " ".join(f'xmlns:{name}="{_ODF}:{name}:1.0"' for name in ("office", "table", "text"))
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return data.getvalue()
