"""Archives, workbooks and code pages."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import sys
import tarfile
import zipfile
from datetime import UTC, datetime

import pytest
import xlsxwriter
from builders import ROOT, write

from glare.errors import InputError
from glare.files.spreadsheet import read_table
from glare.files.text import read_text

INPUTS = ROOT / "tests" / "inputs"
TABLE = "name,law,notes\nSéance 1,inertial,\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer, entry = io.BytesIO(), tarfile.TarInfo("./folder/a.txt")
    entry.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for corner, row in cells.items():
                sheet.write_row(corner, row)
            if name == "hidden":
                sheet.hide()
    return path


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"a/": b"", "a/b.txt": content, "__MACOSX/a/._b.txt": b"\0"}),
    "zip of bzip2": lambda content: zipped({"b": content}, zipfile.ZIP_BZIP2),
    "zip of lzma": lambda content: zipped({"b": content}, zipfile.ZIP_LZMA),
    "tar.gz": tarred,
    "gzip in zip": lambda content: zipped({"b.gz": gzip.compress(content)}),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_an_archive_is_known_by_content_and_refused_when_cut(tmp_path, packer):
    packed = PACKERS[packer](TABLE.encode("utf-16"))
    assert read_text(write(tmp_path / "file", packed), "file") == TABLE
    with pytest.raises(InputError, match="archive"):
        read_text(write(tmp_path / "file", packed[:-12]), "file")


def test_an_archive_of_several_files_is_no_single_text(tmp_path):
    with pytest.raises(InputError, match=r"2 files \(a, b\)"):
        read_text(write(tmp_path / "file", zipped({"a": TABLE, "b": TABLE})), "file")


def zip_that_hides_its_size(stream):
    """The bzip2 stream as the one member of a zip, which says that it unpacks to 100 bytes."""
    content = bytearray(zipped({"a": stream}, zipfile.ZIP_STORED))
    for method_at in (8, content.rindex(b"PK\x01\x02") + 10):
        struct.pack_into("<H", content, method_at, zipfile.ZIP_BZIP2)
        struct.pack_into("<I", content, method_at + 14, 100)
    return bytes(content)


@pytest.mark.skipif(sys.platform != "linux", reason="the peak memory is read from /proc")
def test_archives_of_2_gb_are_refused_before_memory_is_spent(tmp_path):
    block = b"0" * 10_000_000
    streams = {name: PACKERS[name](block) * 200 for name in ("gzip", "bzip2", "xz")}
    streams |= {"zip": zip_that_hides_its_size(streams["bzip2"]), "nested": zipped({"a.gz": streams["gzip"]})}
    assert max(map(len, streams.values())) < 2.1e6
    script = (
        "import sys, pathlib, glare\n"
        "for name in sys.argv[1:]:\n"
        "    try: glare.read_orbit(name)\n"
        "    except glare.InputError as error: print(error)\n"
        "print(pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
    )
    files = [write(tmp_path / name, content) for name, content in streams.items()]
    *said, peak_kb = subprocess.check_output([sys.executable, "-c", script, *files], text=True).splitlines()
    assert ["unpacks to more than the limit of 200 MB" in line for line in said] == [True] * len(files)
    assert int(peak_kb) < 350_000


@pytest.mark.parametrize("pack", [bytes, gzip.compress, PACKERS["zip"]], ids=["plain", "gzip", "zip"])
def test_a_scenario_as_a_workbook(tmp_path, pack):
    [row] = read_table(write(tmp_path / "file", pack((INPUTS / "scenario.xlsx").read_bytes())), "scenario", ["law"])
    assert (row.cells["law"], row.number("orbits")) == ("inertial", 10)
    assert row.date("start_utc") == datetime(2017, 3, 6, 8, tzinfo=UTC)


def test_a_workbook_as_people_keep_one(tmp_path):
    start = datetime(2017, 3, 6, 8, 20, 1, 537_000)
    table = {
        "A1": ["Sessions of March"],
        "B3": ["Name", "Law", "Start (UTC)", "Confirmed"],
        "B5": [7, "spun", start, True],
    }
    path = workbook(tmp_path / "a.xlsx", cover={"A1": ["Read me"]}, plan=table, hidden=table)
    [row] = read_table(path, "scenario", ["law"])
    assert (row.place, row.cells["name"], row.cells["confirmed"]) == (f"{path}, sheet plan, row 5", "7", "True")
    assert row.date("start_utc") == start.replace(tzinfo=UTC)
    assert read_table(path, "scenario", ["orbits"]) is None
    with pytest.raises(InputError, match="sheets old and new"):
        read_table(workbook(path, old=table, new=table), "scenario", ["law"])
    with pytest.raises(InputError, match="reaches cell XFD1048576"):
        read_table(workbook(path, plan=table | {"XFD1048576": ["x"]}), "scenario", ["law"])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("ЦД 1", "cp1251"), ("観測", "shift_jis"), ("观测", "gbk"), ("Δοκιμή", "cp1253"), ("Błąd", "cp1250")],
)
def test_a_name_in_another_code_page_is_refused_not_garbled(tmp_path, name, encoding):
    with pytest.raises(InputError, match=r"line 2.*encoding.*UTF-8"):
        read_table(write(tmp_path / "a.csv", TABLE.replace("Séance 1", name).encode(encoding)), "scenario", ["law"])
    noted = f"name,law,notes\nA,inertial,{name}\n".encode(encoding)
    assert read_table(write(tmp_path / "a.csv", noted), "scenario", ["law"])[0].cells["name"] == "A"


def test_units_totals_and_thousands_marks(tmp_path):
    text = "```csv\nname;orbits\n;[rev]\nA;1.234.567,5\nB;1,234.5\nC;1 234\nD;1.234\nTotal;5\n```\n"
    rows = read_table(write(tmp_path / "a.csv", text), "scenario", ["orbits"])
    assert [row.number("orbits") for row in rows] == [1_234_567.5, 1234.5, 1234, 1.234]
    assert rows[0].units["orbits"] == "rev"


def test_windows_1251_is_refused_and_windows_1252_is_announced(tmp_path, caplog):
    with pytest.raises(InputError, match="Windows-1251"):
        read_table(INPUTS / "scenario-cp1251.csv", "scenario", ["law"])
    name = "Séance à 20°, Größe, ação"
    [row] = read_table(write(tmp_path / "a.csv", f"name;law\n{name};spun".encode("cp1252")), "scenario", ["law"])
    assert row.cells["name"] == name
    assert "read as Windows-1252" in caplog.text
