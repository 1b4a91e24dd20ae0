"""The record of solar activity, its forecast, and users' space-weather files."""

from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest
from builders import CLOCK, DAY, ROOT, write

from glare.errors import InputError
from glare.orbit import solar, space_weather
from glare.orbit.air_inputs import air_inputs
from glare.orbit.runtime import data_source, to_date
from glare.orbit.space_weather import MONTHS, read_weather, record_text
from glare.sources import Sources

SHARED = ROOT.parent / "shared" / "data"
CSV_HEAD = "DATE,AP_AVG,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\n"


def known_at(date, days=365, file=None):
    epoch = CLOCK.time_of(date)
    return solar.activity_known_at(epoch, epoch, epoch + days * DAY, replace(Sources.of(), space_weather=file))


def flux(activity, date):
    return activity.weather.f107[activity.weather.days == np.datetime64(date)].item()


def celestrak_csv(first, last, f107=200):
    return CSV_HEAD + "".join(f"{day:%Y-%m-%d},23,{f107},OBS,{f107 - 5}\n" for day in pd.date_range(first, last))


def test_no_month_that_ends_after_the_epoch_is_read(monkeypatch):
    record, before = solar.packaged_record(), known_at("2014-03-31T23:59:59")
    later = record.months >= np.datetime64("2014-03")
    wild = solar.Record(record.months, np.where(later, 300, record.f107), np.where(later, 99, record.ap))
    monkeypatch.setattr(solar, "packaged_record", lambda: wild)
    assert known_at("2014-03-31T23:59:59").recipe == before.recipe
    assert flux(known_at("2014-04-01T00:00:01"), "2014-03-15") > 290


def test_the_last_months_are_carried_on_and_fade_into_the_cycle():
    quiet, active = known_at("2019-06-01", 6 * 365), known_at("2014-03-01", 6 * 365)
    assert flux(quiet, "2019-08-01") < 75 < 125 < flux(quiet, "2023-06-01")
    assert flux(active, "2014-05-01") > 135 > 85 > flux(active, "2019-06-01")


def test_the_spread_is_that_of_the_record():
    record, leads = solar.packaged_record(), np.array([1, 6, 12, 48])
    errors = [
        np.log((record.f107[origin + leads - 1] - solar.FLOOR_SFU) / (made.f107[origin + leads - 1] - solar.FLOOR_SFU))
        for origin in range(180, len(record.months) - 48, 2)
        for made in [record.before(record.months[origin]).carried_to(record.months[origin] + 48)]
    ]
    sigmas = np.sqrt(np.diag(solar.level_covariance((leads - 0.5) * solar.MONTH_S)))
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx(sigmas, rel=0.2)


@pytest.mark.parametrize("date", ["1972-03-01", "2031-01-01", "2050-01-01"])
def test_any_epoch_has_a_forecast(date):
    activity = known_at(date, 11 * 365)
    assert 60 < activity.weather.f107.min() < 90 < 130 < activity.weather.f107.max() < 260
    assert activity.known_until <= CLOCK.time_of(date)


def test_past_the_records_end_the_spread_has_already_grown():
    sigmas = [
        known_at(date).error_covariance(np.array([CLOCK.time_of(date)])).item() for date in ("2024-02-02", "2046-02-02")
    ]
    assert sigmas[1] > 4 * sigmas[0]


def test_a_csv_file_is_used_and_the_forecast_carries_it_on(tmp_path):
    activity = known_at("2019-06-01", file=write(tmp_path / "sw.csv", celestrak_csv("2019-05-01", "2019-10-10")))
    assert flux(activity, "2019-10-10") == 200
    assert flux(activity, "2019-11-15") > 160  # not the quiet Sun of the record
    assert flux(activity, "2019-04-15") < 80  # which holds before the file
    assert activity.known_until == CLOCK.time_of("2019-10-11")


@pytest.mark.parametrize("peak", [700, 940])
def test_a_radio_burst_is_replaced(peak):
    flat, burst = (
        known_at("2011-03-05", 6, ROOT / "tests/inputs/standards" / f"sw-{name}.csv")
        for name in ("flat", f"burst-{peak}")
    )
    assert burst.recipe == flat.recipe  # all that the orbit depends on
    assert f"2011-03-07, {peak} sfu by 150." in burst.burst_note
    assert flat.burst_note is None


def test_bursts_leave_the_mean_flux_too_and_a_true_rise_stays(tmp_path):
    days = pd.date_range("2011-01-01", periods=200)
    true = pd.Series(150 + 60 * np.sin(np.arange(200) * 2 * np.pi / 27), days)
    measured = true.copy()
    measured.iloc[[90, 91, -1]] = 938, 400, 2500
    true_means, means = (each.rolling(81, center=True, min_periods=1).mean() for each in (true, measured))
    rows = "".join(f"{day:%Y-%m-%d},10,{measured[day]:.1f},OBS,{means[day]:.1f}\n" for day in days)
    weather = read_weather(write(tmp_path / "sw.csv", CSV_HEAD + rows))
    assert [burst.measured for burst in weather.bursts] == [938, 400, 2500]
    assert weather.f107 == pytest.approx(true.to_numpy(), abs=15)
    assert weather.mean_f107[:150] == pytest.approx(true_means.to_numpy()[:150], abs=0.2)


def test_renewing_the_record_only_adds_months(tmp_path, monkeypatch):
    before = space_weather.RECORD.read_text()
    last = np.datetime64(before.splitlines()[-1][:7])
    file = write(tmp_path / "sw.csv", celestrak_csv(f"{last - 5}-01", f"{last + 3}-10"))
    monkeypatch.setattr(space_weather, "RECORD", record := write(tmp_path / "record.csv", before))
    monkeypatch.setattr("sys.argv", ["renew", str(file), "--write"])
    space_weather.main()
    assert record.read_text().startswith(before)
    assert [line[:7] for line in record.read_text()[len(before) :].splitlines()] == [str(last + 1), str(last + 2)]
    with pytest.raises(InputError, match=f"lacks {last + 3}"):
        record_text(read_weather(write(file, celestrak_csv(f"{last + 4}-01", f"{last + 6}-10"))))


def test_an_msafe_table_gives_its_median(tmp_path):
    rows = "".join(
        f" 2027.{n * 833:04}   {month}   150.0  {100 + n}.0  80.0  20.0  11.0  6.0\n" for n, month in enumerate(MONTHS)
    )
    activity = known_at("2027-03-01", file=write(tmp_path / "msafe.txt", "  TABLE 3 ESTIMATES\n\n" + rows))
    assert flux(activity, "2027-06-01") == 105
    assert flux(activity, "2028-01-15") == pytest.approx(111, abs=12)


def test_orekit_reads_the_activity_as_it_is(tmp_path, java):
    activity = known_at("2019-06-01", file=write(tmp_path / "sw.csv", celestrak_csv("2019-05-01", "2019-10-10")))
    inputs, date = air_inputs(activity), to_date(CLOCK.time_of("2019-06-05T10:00"))
    assert (inputs.getDailyFlux(date), inputs.getAverageFlux(date), inputs.getAp(date)[0]) == (200, 195, 23)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (celestrak_csv("2019-05-01", "2019-05-09")[:-9], "line 10.*cut short"),
        (celestrak_csv("2019-05-01", "2019-05-09", 0), "line 2.*no possible"),
        (celestrak_csv("2019-05-01", "2019-05-09") + "2020-01-01,5,70,OBS,70\n", "no row from 2019-05-09 to 2020"),
        ("DATE,F10.7_OBS\n2019-05-01,70\n", "no column F10.7_OBS_CENTER81"),
        ("<html>404</html>", "has no rows"),
    ],
    ids=["cut", "zero", "gap", "column", "other"],
)
def test_a_bad_file_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        read_weather(write(tmp_path / "sw.csv", text))


@pytest.mark.skipif(not SHARED.is_dir(), reason="CelesTrak's and NASA's files are not distributed with glare")
def test_the_real_files():
    whole, recent = (read_weather(SHARED / f"space-weather-{name}") for name in ("1957-2026.txt", "five-years.csv"))
    assert record_text(whole) in (ROOT / "src/glare/data/solar-activity.csv").read_text()
    assert {"2001-04-05", "2001-04-06", "2023-02-17"} < {str(burst.day) for burst in whole.bursts}
    assert len(whole.bursts) == 18
    year = np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]")
    for name in ("f107", "ap"):
        ours, theirs = (np.median(getattr(each, name)[np.isin(each.days, year)]) for each in (whole, recent))
        assert ours == pytest.approx(theirs, rel=0.01)
    assert flux(known_at("2026-04-01", file=SHARED / "msafe-2026-03.txt"), "2026-06-01") == 129.3


def test_the_air_gets_what_orekits_own_readers_would_give_it(java):
    from org.orekit.models.earth.atmosphere.data import CssiSpaceWeatherData
    from org.orekit.models.earth.atmosphere.data import MarshallSolarActivityFutureEstimation as Msafe

    def asked(inputs, time):
        date = to_date(time)
        return inputs.getDailyFlux(date), inputs.getAverageFlux(date), inputs.getAp(date)[0]

    rng, smooth = np.random.default_rng(0), known_at("2024-01-01", days=60)
    noisy = {name: rng.uniform(70, 250, len(smooth.weather.days)) for name in ("f107", "mean_f107", "ap")}
    daily = replace(smooth, weather=replace(smooth.weather, **noisy))
    readers = {
        daily: CssiSpaceWeatherData(data_source("daily", oracle.daily_activity(daily.weather))),
        (93.25, 7.5): Msafe(data_source("constant", oracle.constant_activity(93.25, 7.5)), Msafe.StrengthLevel.AVERAGE),
    }
    midnight = CLOCK.time_of("2024-01-10")
    for activity, reader in readers.items():
        for time in (midnight - 1e-3, midnight + 1e-3, *(midnight + rng.uniform(-40, 80, 50) * DAY)):
            assert asked(air_inputs(activity), time) == pytest.approx(asked(reader, time), abs=1e-9)
    assert air_inputs(daily).getMaxDate() == readers[daily].getMaxDate()
