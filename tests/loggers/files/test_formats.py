"""However a log was saved, it gives the events of the clean one."""

import gzip
import json
import unicodedata
from datetime import datetime
from io import BytesIO
from zipfile import ZipFile

import pyarrow.parquet
import pytest
import xlsxwriter

from journal.errors import InputError
from journal.times import format_instant
from tests.loggers.files.support import ingest, log, maps, stored

HEADER = ["Početak", "Kraj", "Uređaj", "Šifra", "Opis"]
ROWS = [
    ["2026-03-02 08:15:05", "2026-03-02 08:45:05", "Skretnica 1", "12", "Nije završeno, čeka"],
    ["2026-03-13 14:05:00", "2026-03-13 14:05:00", "007", "31", "Mreža; baterija"],
]
MAPS = maps(time="Početak", end="Kraj", element="Uređaj", code="Šifra", text="Opis")
EXPECTED = [
    ("2026-03-02T07:15:05.000Z", "fault.raised", "Skretnica 1", "12", "Nije završeno, čeka"),
    ("2026-03-02T07:45:05.000Z", "fault.cleared", "Skretnica 1", "12", None),
    ("2026-03-13T13:05:00.000Z", "fault.raised", "007", "31", "Mreža; baterija"),
    ("2026-03-13T13:05:00.000Z", "fault.cleared", "007", "31", None),
]


def delimited(rows=(HEADER, *ROWS), separator=",", end="\n"):
    def quoted(cell):
        return f'"{cell}"' if separator.strip(" ") in cell else cell

    return "".join(separator.join(map(quoted, row)) + end for row in rows)


def with_times(write):
    return [[write(datetime.fromisoformat(cell)) for cell in row[:2]] + row[2:] for row in ROWS]


def dated(form, separator=";"):
    return delimited([HEADER, *with_times(lambda time: time.strftime(form))], separator)


def serial(time):
    days = (time - datetime.fromisoformat("1899-12-30")).total_seconds() / 86_400
    return f"{days:.5f}".replace(".", ",")


def workbook(sheets):
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d.m.yyyy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    return content.getvalue()


RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
CELLS = [[*row[:3], int(row[3]), row[4]] for row in with_times(lambda time: time)]


def zipped(members):
    with ZipFile(content := BytesIO(), "w") as archive:
        for name, text in (members | {"__MACOSX/._a.csv": "\0"}).items():
            archive.writestr(name, text)
    return content.getvalue()


def parquet():
    records = [dict(zip(HEADER, row, strict=True)) for row in CELLS]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records), content := BytesIO())
    return content.getvalue()


SAVED = {
    "clean": delimited(),
    "mark": delimited().encode("utf-8-sig"),
    "utf-16": delimited(separator="\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": delimited().encode("utf-16-le"),
    "cp1250": delimited(separator=";").encode("cp1250"),
    "cp852": delimited().encode("cp852"),
    "accents apart": unicodedata.normalize("NFD", delimited()),
    "old line ends": delimited(end="\r"),
    "titles": "sep=;\nDnevnik kvarova, mart\nIzvezeno;2026-04-01\n\n" + delimited(separator=";"),
    "blank rows": delimited([HEADER, [], ROWS[0], [""] * 5, ["  "], ROWS[1], []]),
    "case and spaces": delimited([[f"{name.upper()} " for name in HEADER], *ROWS], ", "),
    "numbers reformatted": delimited().replace(",12,", ",12.0,").replace(",31,", ",3.1E+01,"),
    "header as a comment": "# " + delimited(),
    "newest first": delimited([HEADER, *reversed(ROWS)]),
    "joined logs": delimited([HEADER, ROWS[0], HEADER, ROWS[1]]),
    "serbian dates": dated("%d.%m.%Y. %H:%M:%S"),
    "day first": dated("%d/%m/%Y %H:%M:%S"),
    "month first": dated("%m/%d/%Y %I:%M:%S %p", ","),
    "serial dates": delimited([HEADER, *with_times(serial)], ";"),
    "json": json.dumps(RECORDS, indent=1),
    "wrapped json": json.dumps({"tags": ["a"], "result": {"rows": RECORDS}}),
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode("utf-16"),
    "xlsx": workbook({"Notes": [["Read me"]], "Log": [["Dnevnik"], HEADER, *CELLS]}),
    "text marks": delimited().replace("007", "'007").replace(",12,", ",'12,"),
    "aligned": "".join("".join(f"{cell:24}" for cell in row) + "\n" for row in (HEADER, *ROWS)),
    "gzip": gzip.compress(delimited().encode()),
    "zip": zipped({"a.csv": delimited([HEADER, ROWS[0]]), "b/c.csv": delimited([HEADER, ROWS[1]])}),
    "parquet": parquet(),
    "a sheet a month": workbook({"A": [HEADER, CELLS[0]], "B": [HEADER, CELLS[1]]}),
}


def facts():
    return [
        (
            format_instant(each.time),
            each.type,
            each.element,
            each.data["code"],
            each.data.get("text"),
        )
        for each in stored()
    ]


@pytest.mark.parametrize("name", SAVED)
def test_a_resaved_log_gives_the_same_events_and_ids(name, site, tmp_path):
    assert ingest(log(tmp_path, SAVED[name]), *MAPS).err == ""
    assert facts() == EXPECTED
    assert "Events added: 0." in ingest(log(tmp_path, SAVED["clean"]), *MAPS).out


@pytest.mark.parametrize("time", ["Dan+Od", "Dan", "Od"])
def test_date_and_time_in_two_columns(time, site, tmp_path):
    text = "Dan;Od;Do;Element\n02.03.2026.;23:30;0:15;X1\n"
    output = ingest(log(tmp_path, text), *maps(time=time, end="Do"))
    times = [format_instant(event.time) for event in stored()]
    assert times == ["2026-03-02T22:30:00.000Z", "2026-03-02T23:15:00.000Z"]
    assert "next day" in output.err


@pytest.mark.parametrize("half", ["Date", "Time"])
def test_each_date_goes_with_its_own_time(half, site, tmp_path):
    text = "StartDate,EndDate,StartTime,EndTime,Element\n46083,46085,0.375,10:00,X\n"
    ingest(log(tmp_path, text), *maps(time=f"Start{half}", end=f"End{half}"))
    times = [format_instant(event.time) for event in stored()]
    assert times == ["2026-03-02T08:00:00.000Z", "2026-03-04T09:00:00.000Z"]


def test_columns_by_number_without_a_header(site, tmp_path):
    ingest(log(tmp_path, delimited(ROWS)), *maps(time=1, end=2, element=3, code=4, text=5))
    assert facts() == EXPECTED


def test_a_row_of_totals_is_left_out_and_reported(site, tmp_path):
    output = ingest(log(tmp_path, delimited([HEADER, *ROWS, ["Ukupno:", "", "2"]])), *MAPS)
    assert (facts(), "(line 4) of totals" in output.err) == (EXPECTED, True)


def test_cyrillic_code_page(site, tmp_path):
    text = "time;end;element\n2026-03-02 08:00;2026-03-02 09:00;Скретница 1\n"
    assert ingest(log(tmp_path, text, "cp1251")).err == ""
    assert stored()[0].element == "Скретница 1"


def test_a_code_page_that_could_be_either_script_must_be_named(site, tmp_path):
    path = log(tmp_path, "time;end;element\n2026-03-02 08:00;2026-03-02 09:00;Ч1\n", "cp1251")
    ingest(path, "--encoding", "windows-1251")
    assert stored()[0].element == "Ч1"
    with pytest.raises(InputError, match=r"'Č' in cp1250, 'И' in cp1251.*--encoding"):
        ingest(log(tmp_path, path.read_text("cp1251").replace("Ч", "И"), "cp1251"))


def test_a_stated_encoding_that_looks_wrong_is_reported(site, tmp_path):
    text = "time;end;element\n2026-03-02 08:00;2026-03-02 09:00;Čačak\n"
    assert "looks like UTF-8" in ingest(log(tmp_path, text), "--encoding", "cp1250").err


def test_doubt_between_latin_code_pages_is_reported(site, tmp_path):
    text = "time;end;element\n2026-03-02 08:00;2026-03-02 09:00;Barrière\n"
    assert "'Barrière' in cp1252; --encoding" in ingest(log(tmp_path, text, "cp1252")).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("[]", "empty"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        ('[\n{"Početak": 1},\n{"Kraj" 2}]', "line 3 is not valid JSON"),
        ("Start,Stop\n1,2\n", "no column 'Početak'; its columns are 'Start', 'Stop'"),
        (delimited().replace("Skretnica 1", "Skretnica, 1"), "line 2: it has 6 cells"),
        (delimited().replace('čeka"', "čeka"), "line 2: a quote is opened"),
        (
            delimited().encode().replace("čeka".encode(), b"\xe8eka"),
            "line 2: the text .*--encoding",
        ),
        (workbook({"Log": [HEADER, CELLS[0], ["soon", "", "X"]]}), r"\[Log\], line 4: the time"),
    ],
    ids=range(9),
)
def test_a_broken_file_is_refused_with_its_place(content, message, site, tmp_path):
    with pytest.raises(InputError, match=message):
        ingest(log(tmp_path, content), *MAPS)
    assert stored() == []
