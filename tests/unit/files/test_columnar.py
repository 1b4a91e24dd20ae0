"""Large tables by Arrow give what the row reader gives."""

import numpy as np
import pytest
from builders import write

from glare.errors import InputError
from glare.files import columnar
from glare.files.dates import parse_date
from glare.files.spreadsheet import read_table

ROWS = [f"2017-03-16T10:{second // 60:02}:{second % 60:02}Z,head {second % 3},{second % 2}" for second in range(300)]
PLAIN = "utc,head,valid\n" + "\n".join(ROWS) + "\n"


def with_line(line):
    return PLAIN.replace(ROWS[250], f"{line}\n{ROWS[250]}")


def read(path):
    return columnar.read_columns(path, "table", lambda names: "utc" in names and "valid" in names)


@pytest.fixture(autouse=True)
def _every_file_is_large(monkeypatch):
    monkeypatch.setattr(columnar, "_LARGE_BYTES", 0)
    monkeypatch.setattr(columnar, "_BLOCK_CHARACTERS", 1000)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", " , ").rstrip(),
        PLAIN.replace("\n", ",,\n"),
        '"' + PLAIN.replace(",", '","').replace("\n", '"\n"')[:-1],
        "Flags, as dumped\n\n" + PLAIN.replace("\n", "\nutc,-,-\n", 1) + "Total,,150\n",
        *map(with_line, ["", ",,", "# a, b, c", "UTC,Head,Valid", "2017-03-17,short", '2017-03-17,"a, ""b""",1']),
        with_line('2017-03-17,"on\ntwo, or, three\nlines",1'),
    ],
    ids=range(14),
)
def test_the_cells_and_their_lines_are_those_of_the_row_reader(tmp_path, content):
    path = write(tmp_path / "table.csv", content)
    rows, columns = read_table(path, "table", ["utc", "valid"]), read(path)
    assert len(rows) >= 300
    assert columns.cells.to_pylist() == [
        {key: row.cells.get(key, "") for key in ("utc", "head", "valid")} for row in rows
    ]
    assert [columns.place(index) for index in range(len(rows))] == [row.place for row in rows]
    assert columns.units == rows[0].units


def test_plain_lines_do_not_go_through_the_row_reader(tmp_path, monkeypatch):
    counts, reader = [], columnar.rows_under
    monkeypatch.setattr(columnar, "rows_under", lambda *given: counts.append(len(rows := reader(*given))) or rows)
    assert read(write(tmp_path / "table.csv", PLAIN + "\n".join(ROWS * 9))).cells.num_rows == 3000
    assert sum(counts) <= 200


@pytest.mark.parametrize(
    "texts",
    [
        ["2017-03-06T10:00:05Z", "2017-03-06 23:59:59.25", "2017-03-07T00:01"],
        ["2017-03-06T10:00:05+01:00", "2017-065T10:00:05,5", "6 Mar 2017 12:30:10 AM", "2016-12-31T23:59:60Z"],
        ["06/03/2017 1:02:03 PM", "16/03/2017 10:00", "17/03/2017"],
    ],
)
def test_dates_are_those_of_the_one_parser(tmp_path, texts):
    dates = read(write(tmp_path / "table.csv", "utc;valid\n" + "".join(f"{text};1\n" for text in texts))).dates("utc")
    assert dates.tolist() == [parse_date(text, True).as_datetime().replace(tzinfo=None) for text in texts]
    assert dates.dtype == np.dtype("datetime64[us]")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("2017-02-30T10:00:00Z,a,1", 'line 252: utc = "2017-02-30T10:00:00Z" is not a date that exists'),
        ("06/03/2017 10:00:00,a,1", "line 252: .* may be day-first or month-first"),
        (",a,1", 'line 252: utc = "" is not a date'),
        ("2017-03-17,a,1,more", "line 252: 4 cells stand under 3 columns"),
    ],
)
def test_a_fault_is_named_by_its_line(tmp_path, line, said):
    with pytest.raises(InputError, match=said):
        read(write(tmp_path / "table.csv", with_line(line))).dates("utc")
