"""Workbooks as spreadsheet programs and libraries save them."""

import datetime
import io
import zipfile

import pytest
import xlsxwriter
from io_helpers import entries, read, workbook

from bpmatch.io import FileError

ROWS = [["Name", "Till", "Desk"], ["Ann", 4, 9], ["Bo", 6, 3]]


def written(rows, change=lambda sheet, book: None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(rows):
            sheet.write_row(k, 0, row)
        change(sheet, book)
    return file.getvalue()


def rewritten(content, *changes):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        for name in source.namelist():
            member = source.read(name).decode()
            for old, new in changes:
                member = member.replace(old, new)
            target.writestr(name, member)
    return file.getvalue()


def test_strict_ooxml():
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    parts = "spreadsheetml", "officeDocument", "drawingml"
    changes = [(f"{usual}{part}/2006/", f"{strict}{part}/") for part in parts]
    content = rewritten(written(ROWS), *changes, ("<workbook ", '<workbook conformance="strict" '))
    assert entries(read(content)) == [[4, 9], [6, 3]]


def test_merged_titles_headers_names_and_costs():
    def merge(sheet, book):
        sheet.merge_range("A1:E1", "Rota")
        sheet.merge_range("A2:A3", "Name")
        sheet.merge_range("B2:C2", "Mon")
        sheet.merge_range("D2:E2", "Tue")
        sheet.merge_range("B4:C5", 7)

    rows = [[], [], [None, *["AM", "PM"] * 2], ["Ann", 0, 0, 1, 2], ["Bo", 0, 0, 3, 5]]
    file = read(written(rows, merge))
    assert file.col_names == ["Mon AM", "Mon PM", "Tue AM", "Tue PM"]
    assert entries(file) == [[7, 7, 1, 2], [7, 7, 3, 5]]
    pairs = [["who", "job", "cost"], ["", "a", 1], ["", "b", 2], ["Bo", "a", 3]]
    file = read(written(pairs, lambda sheet, _: sheet.merge_range("A2:A3", "Ann")))
    assert entries(file) == [[1, 2], [3, None]]


def test_hidden_rows_and_columns_are_read_and_noted():
    def hide(sheet, book):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(2, 2, options={"hidden": True})

    file = read(content := written(ROWS, hide))
    assert entries(file) == [[4, 9], [6, 3]]
    assert "--ignore 'row 3'" in file.notes[0] and "--ignore 'column 3'" in file.notes[1]
    assert entries(read(content, ignore=["row 3", "column 3"])) == [[4]]


def test_formulas_count_only_once_computed():
    totals = written([*ROWS, ["Total", "=B2+B3", "=C2+C3"]])
    with pytest.raises(FileError, match="row 4, column 2 holds a formula"):
        read(totals)
    assert entries(read(totals, ignore="Total")) == [[4, 9], [6, 3]]
    given = written(ROWS, lambda sheet, _: sheet.write_formula("B2", "=2+3", None, 5))
    assert entries(read(given)) == [[5, 9], [6, 3]]
    zero = written(ROWS, lambda sheet, _: sheet.write_formula("B2", "=2-2"))
    file = read(rewritten(zero, (' fullCalcOnLoad="1"', "")))
    assert (entries(file)[0], "formula is 0" in file.notes[0]) == ([0, 9], True)
    failed = written(ROWS, lambda sheet, _: sheet.write_formula("B2", "=1/0", None, "#DIV/0!"))
    with pytest.raises(FileError, match="'#DIV/0!' is not a number"):
        read(failed)


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm", "mm:ss"])
def test_durations_are_minutes(style):
    def fill(sheet, book):
        sheet.write_row("B2", [90 / 1440, 0], book.add_format({"num_format": style}))
        sheet.write_row("B3", [0.5 / 1440, 1.25], book.add_format({"num_format": style}))

    assert entries(read(written(ROWS, fill))) == [[90, 0], [0.5, 1800]]


def test_a_form_is_not_passed_over_for_a_sheet_with_numbers():
    sent = datetime.datetime(2026, 3, 2, 9, 1)
    form = [["Timestamp", "Name", "1st choice", "2nd choice"], [sent, "Ann", "a", "b"]]
    assert entries(read(workbook(Form=form, About=[["Ask Bo"]]))) == [[1, 2]]
    with pytest.raises(FileError, match="--sheet"):
        read(workbook(Form=form, Places=[["a", 2], ["b", 1]]))


def test_opendocument_is_named():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    with pytest.raises(FileError, match="OpenDocument is not a supported format"):
        read(file.getvalue())
