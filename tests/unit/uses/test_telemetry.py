"""The three layouts of telemetry, and the outages that flags show."""

import numpy as np
import pandas as pd
import pytest
from builders import CLOCK, write

from glare.errors import InputError
from glare.geometry.intervals import Intervals
from glare.uses.calibrate.telemetry import read_telemetry
from glare.uses.calibrate.validity import Validity

START = CLOCK.time_of("2017-03-16T10:00:00")
SECONDS = np.arange(0, 600, 10)
OUTAGES = {"STR 1": [(95, 205), (395, 405)], "STR 2": [(45, 75), (295, 505)]}
WIDE = pd.DataFrame(
    {"utc": CLOCK.to_utc(START + SECONDS)}
    | {head: 1 - Intervals.of(*np.transpose(each)).contains(SECONDS) for head, each in OUTAGES.items()}
)
LONG = WIDE.melt("utc", var_name="head", value_name="valid")
LISTED = pd.DataFrame(
    [(head, *CLOCK.to_utc(START + np.array(edges))) for head, each in OUTAGES.items() for edges in each],
    columns=["Tracker", "Start (UTC)", "End (UTC)"],
)


def read(folder, table, kind="csv"):
    path = folder / f"flags.{kind}"
    table.to_csv(path, index=False) if kind == "csv" else table.to_excel(path, index=False, engine="xlsxwriter")
    return read_telemetry(path, list(OUTAGES), CLOCK)


def outages(telemetry):
    return {
        head: [tuple(edges) for edges in np.round(np.c_[each.outages.starts, each.outages.ends] - START, 1).tolist()]
        for head, each in telemetry.flags.items()
    }


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("table", [WIDE, LONG, LISTED], ids=["wide", "long", "listed"])
def test_every_layout_gives_the_same_outages(tmp_path, table, kind):
    telemetry = read(tmp_path, table, kind)
    assert outages(telemetry) == OUTAGES
    assert telemetry.is_sampled == (table is not LISTED)


@pytest.mark.parametrize(
    "table",
    [
        WIDE.sample(frac=1, random_state=0),
        pd.concat([WIDE, WIDE[20:40]]),
        WIDE.astype({"STR 1": bool, "STR 2": float}).rename(columns={"STR 1": "str1_valid", "utc": "Time"}),
        WIDE.assign(utc=WIDE.utc + pd.Timedelta(seconds=18)).rename(columns={"utc": "GPS time"}),
        WIDE.assign(date=WIDE.utc.dt.strftime("%d/%m/%Y"), time=WIDE.utc.dt.time).drop(columns="utc"),
        LONG.assign(valid=LONG.valid.map({1: "Valid", 0: "invalid"}), head=LONG["head"].str.lower()),
        LONG.assign(valid=LONG.valid.map("{:e}".format)),
    ],
    ids=["shuffled", "overlapping", "words", "gps", "date and time", "long words", "exponents"],
)
def test_other_ways_to_write_the_same_flags(tmp_path, table):
    assert outages(read(tmp_path, table)) == OUTAGES


def test_a_log_of_changes_holds_each_flag_until_the_next(tmp_path):
    changes = LONG[LONG.valid != LONG.groupby("head").valid.shift()]
    telemetry = read(tmp_path, changes)
    assert outages(telemetry) == {head: [(a + 5, b + 5) for a, b in each] for head, each in OUTAGES.items()}
    assert "each holds until the next" in telemetry.warnings[0]


def test_an_empty_cell_is_a_gap_and_a_foreign_head_is_named(tmp_path):
    table = pd.concat(
        [LONG.assign(valid=LONG.valid.mask(LONG.index.isin(range(5, 15)))), LONG[:1].assign(head="STR 9")]
    )
    telemetry = read(tmp_path, table)
    flags = telemetry.flags["STR 1"]
    assert list(flags.coverage) == [(START, START + 40), (START + 150, START + 590)]
    assert np.isnan(flags.outages.start_widths_s).tolist() == [True, False]
    assert '"STR 9"' in telemetry.warnings[0]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (WIDE.rename(columns={"STR 1": "a", "STR 2": "b"}), r"a column for each head \(STR 1, STR 2\)"),
        (WIDE[:0], "holds no flags"),
        (LONG.assign(head="other"), "holds no flags"),
        (LISTED[:0], "holds no flags"),
        (WIDE.replace({"STR 2": {0: 7}}), 'line 7: str_2 = "7" is not a validity flag'),
        (WIDE.assign(utc=WIDE.utc.dt.strftime("%Y-%m-%d %H:%M")), "lost their seconds"),
        (WIDE.assign(utc=SECONDS), 'line 2: utc = "0" is not a date'),
        (LISTED.set_axis(["head", "end", "start"], axis=1), "line 2: end = .* is before its start"),
    ],
)
def test_refusals(tmp_path, table, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, table)


def test_names_that_differ_by_a_sign_need_rows(tmp_path):
    rows = "".join(f"2017-03-16T10:00:0{second},{head},1\n" for second in range(3) for head in ("+Y", "-Y"))
    assert list(read_telemetry(write(tmp_path / "a", "utc,head,valid\n" + rows), ["+Y", "-Y"], CLOCK).flags) == [
        "+Y",
        "-Y",
    ]
    with pytest.raises(InputError, match="cannot be told apart"):
        read_telemetry(write(tmp_path / "b", "utc,+Y\n2017-03-16,1\n"), ["+Y", "-Y"], CLOCK)


def test_a_slower_rate_is_no_gap():
    times = np.r_[np.arange(100), np.arange(100, 400, 10), np.arange(1000, 1100)].astype(float)
    assert list(Validity(times, times > 0).coverage) == [(0, 390), (1000, 1099)]


def test_an_edge_is_not_moved_by_a_dropout_or_by_a_flicker():
    flags = Validity(np.arange(40.0), np.array([mark == "." for mark in "....x.....xxxx.xxxxxxxxx.xxx....x......."]))
    match = flags.matched(Intervals.of([16, 36], [22, 38]))
    assert (flags.outages.starts[match.entries[0]], flags.outages.ends[match.exits[0]]) == (9.5, 27.5)
    assert match.longest[1] == -1
    assert flags.disagreeing(Intervals.of(9.5, 27.5)) == 4
