"""The ways in which people save a table. Each takes a path without a suffix and rows, and returns the file."""

import csv
import gzip
import io

import openpyxl
import xlwt


def text(suffix=".csv", encoding="utf-8", separator=",", end="\n", number=repr, edit=list, start="", **dialect):
    def save(stem, rows):
        stream = io.StringIO()
        cells = [[number(cell) if isinstance(cell, float) else cell for cell in row] for row in edit(rows)]
        csv.writer(stream, delimiter=separator, lineterminator=end, **dialect).writerows(cells)
        content = (start + stream.getvalue()).encode(encoding)
        path = stem.with_name(stem.name + suffix)
        path.write_bytes(gzip.compress(content, mtime=0) if suffix.endswith(".gz") else content)
        return path

    return save


def marks(decimal, thousands):
    return lambda value: f"{value:,}".translate({ord("."): decimal, ord(","): thousands})


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for down, row in enumerate(rows):
            for across, cell in enumerate(row):
                sheet.write(down, across, cell)
    book.save(str(path))
    return path


def titled(rows):
    return [["Grid study, draft 3"], ["Exported by", "planning"], [], *rows]


def spaced(rows):
    wide = [[None, row[0], None, *row[1:], None] for row in rows]
    return [[], *wide[:2], [None] * len(wide[0]), *wide[2:], [], [None, "Source: own figures"]]


def shouting(rows):
    return [[f" {cell.upper()}\u00a0" if isinstance(cell, str) else cell for cell in row] for row in rows]


def remarked(rows):
    return [[*row, "checked" if number else "Remarks"] for number, row in enumerate(rows)]


def as_text(rows):
    return [[marks(",", ".")(cell) if isinstance(cell, float) else cell for cell in row] for row in rows]


WAYS = {
    "utf-8 with a mark": text(encoding="utf-8-sig"),
    "utf-16": text(encoding="utf-16"),
    "utf-16-le without a mark": text(encoding="utf-16-le"),
    "utf-16-be without a mark": text(encoding="utf-16-be"),
    "cp1252": text(encoding="cp1252"),
    "cp1250": text(encoding="cp1250"),
    "tsv": text(".tsv", separator="\t"),
    "unicode text": text(".txt", "utf-16", "\t", "\r\n"),
    "semicolons": text(separator=";"),
    "bars": text(separator="|"),
    "declared separator": text(separator=";", start="sep=;\n"),
    "gzip": text(".csv.gz"),
    "capital suffix": text(".CSV"),
    "windows line ends": text(end="\r\n"),
    "old mac line ends": text(end="\r"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "decimal commas": text(separator=";", number=marks(",", "")),
    "quoted decimal commas": text(number=marks(",", "")),
    "thousands commas": text(number=marks(".", ",")),
    "thousands points": text(separator=";", number=marks(",", ".")),
    "thousands spaces": text(separator=";", number=marks(",", "\u202f")),
    "thousands apostrophes": text(separator=";", number=marks(".", "'")),
    "title rows": text(edit=titled),
    "empty rows and columns": text(edit=spaced),
    "case and padding": text(edit=shouting),
    "a column of remarks": text(edit=remarked),
    "reversed columns": text(edit=lambda rows: [row[::-1] for row in rows]),
    "all at once": text(".csv.gz", "cp1252", ";", "\r\n", marks(",", "."), lambda rows: titled(spaced(shouting(rows)))),
    "xlsx": lambda stem, rows: write_xlsx(stem.with_suffix(".xlsx"), {"data": rows}),
    "xls": lambda stem, rows: write_xls(stem.with_suffix(".xls"), {"data": titled(rows)}),
    "xlsx with notes and numbers as text": lambda stem, rows: write_xlsx(
        stem.with_suffix(".xlsx"), {"notes": [["Read me"], ["by", "planning"]], "data": spaced(as_text(rows))}
    ),
}
