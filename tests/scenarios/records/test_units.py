import pytest

from riskplan import InputError
from riskplan.scenarios import read_load, read_wind

HOURS = ("2023-06-01 00:00", "2023-06-01 01:00")


def rows(*cells):
    return [",".join([hour, *map(str, cells)]) for hour in HOURS]


@pytest.mark.parametrize(
    ("head", "value"),
    [
        (["time,Town [kW]"], 5000),
        (["time,Town (GW)"], 0.005),
        (["time,Town_kW"], 5000),
        (["time,Town in kW"], 5000),
        (["time,TownKW"], 5000),
        (["time,kW Town"], 5000),
        (["time,Town {kW}"], 5000),
        (["Load in kw", "time,Town"], 5000),
        (["time,Town [W]"], 5e6),
        (["time,Town (kilowatts)"], 5000),
        (["time,Town (kWh)"], 5000),
        (["time,Town (thousand kWh)"], 5),
        (["time,Town", ",kW"], 5000),
        (["time,Town", "UTC,[kW]"], 5000),
        (["time,Town", "unit,GW"], 0.005),
        (["time,Town", "yyyy-mm-dd hh:mm,kW"], 5000),
        ([",Town", "time,kW"], 5000),
        (["Hourly load in kW", "", "time,Town"], 5000),
        (["# Units: GW", "time,Town"], 0.005),
        (["Site,Town", "Unit,kW", "Zeit,Town"], 5000),
        (["A feeder of 20 kW", "time,Town"], 5),
    ],
)
def test_a_stated_unit_of_load_is_converted(file, head, value):
    assert read_load(file(*head, *rows(value))).select(["Town"]).means("day").item() == pytest.approx(5)


@pytest.mark.parametrize(
    ("head", "value"),
    [
        (["time,wind_speed_100m (km/h)"], 36),
        (["time,wind_speed_10m (mp/h)"], 22.36936),
        (["time,wind_speed_10m (kn)"], 19.43844),
        (["time,Hill_mph"], 22.36936),
        (["time,WindSpeedMPH"], 22.36936),
        (["time,wind_kt"], 19.43844),
        (["time,Hill [m s-1]"], 10),
        (["time,Hill (0.1 m/s)"], 100),
        (["time,WindSpeed_kmh"], 36),
        (['time,"Hill (80 m, knots)"'], 19.43844),
        (["time,Hill", ",knots"], 19.43844),
        (["Wind in miles per hour at a farm of 50 MW", "time,Hill"], 22.36936),
    ],
)
def test_a_stated_unit_of_wind_is_converted(file, head, value):
    assert read_wind(file(*head, *rows(value))).means("day").item() == pytest.approx(10, rel=1e-6)


def test_each_column_has_its_own_unit(file, means):
    history = read_load(file("time,A (kW),B (MW),C [GW]", *rows(1000, 2, 0.003)))
    assert means(history, "day") == {name: {"2023-06-01": size} for name, size in zip("ABC", (1, 2, 3), strict=True)}


def test_a_column_of_units(file):
    assert read_load(file("time,zone,value,unit", *rows("A", 5000, "kW"))).means("day").item() == 5


def test_a_unit_below_the_table(file):
    assert read_load(file("time,Town", *rows(5000), "", "All values in kW")).means("day").item() == 5


def test_units_in_the_names_of_rows(file):
    assert read_load(file("time,zone,value", *rows("A (kW)", 5000), *rows("B (kW)", 6000))).means("day").sum() == 11
    assert read_load(file("time,zone,value", *rows("A", 5), *rows("B (MW)", 6))).means("day").sum() == 11
    path = file("time,variable,value", *rows("wind_speed (km/h)", 36), *rows("temperature", 20))
    with pytest.raises(InputError, match="--where"):
        read_wind(path)
    assert read_wind(path, where={"variable": "wind_speed (km/h)"}).means("day").item() == 10


def test_codes_of_countries_are_no_units(file):
    assert read_load(file("time,DE,FR,KW,MW", *rows(1, 1, 1, 1))).means("day").values.tolist() == [[1] * 4]
    assert read_load(file("time,zone,value", *rows("KW", 1), *rows("DE", 1))).means("day").values.tolist() == [[1, 1]]


def test_files_in_different_units_join(file, means):
    history = read_load([file("month,Town (MW)", "2023-01,1"), file("month,Town (kW)", "2023-02,2000")])
    assert means(history.select(["Town"])) == {"Town": {"2023-01": 1, "2023-02": 2}}


@pytest.mark.parametrize(
    ("lines", "options", "power"),
    [
        (["2023-06-01,2400", "2023-06-02,4800"], {}, [100, 200]),
        (["2023-01,74400", "2023-02,67200"], {}, [100, 100]),
        (["2023-06-01 00:00,25", "2023-06-01 00:15,25"], {}, [100]),
        (["2023-03-25,2400", "2023-03-26,2300"], {"timezone": "Europe/Berlin"}, [100, 100]),
    ],
)
def test_energy_is_divided_by_the_time_that_it_took(file, lines, options, power):
    assert read_load(file("date,Demand (MWh)", *lines), **options).means().values[:, 0].tolist() == power


@pytest.mark.parametrize(
    ("read", "head", "options", "message"),
    [
        (read_load, "time,Town [kW]", {"unit": "MW"}, "gives the unit kW, not MW"),
        (read_load, "In kW\ntime,Town", {"unit": "GW"}, "gives the unit kW, not GW"),
        (read_wind, "time,Hill (mph)", {"unit": "m/s"}, "gives the unit mph, not m/s"),
        (read_wind, "time,speed at 10m", {"height": 80}, "at 10 m, not 80 m"),
        (read_load, "time,Town (GWh/d)", {}, "not understood. Give --unit"),
        (read_wind, "time,Hill (Bft)", {}, "not understood. Give --unit"),
        (read_load, "Some in kW and some in MW\ntime,Town", {}, "several units. Give --unit"),
        (read_load, "time,Hill (m/s)", {}, "nothing here looks like load"),
        (read_wind, "time,temperature (°C)", {}, "nothing here looks like wind.*--column"),
        (read_wind, "time,power", {}, "this is power.*--unit MW"),
    ],
)
def test_a_unit_in_doubt_is_refused(file, read, head, options, message):
    with pytest.raises(InputError, match=message):
        read(file(head, *rows(5)), **options)


def test_an_option_may_agree_with_the_file(file):
    assert read_load(file("time,Town [kW]", *rows(5000)), unit="kw").means("day").item() == 5


def test_capacity_factors_are_not_taken_for_speeds(file):
    path = file("time,Hill", *rows(0.4))
    with pytest.raises(InputError, match="--unit pu"):
        read_wind(path)
    assert read_wind(path, unit="pu").quantities == {"Hill": "capacity-factor"}
    assert read_wind(path, unit="m/s").quantities == {"Hill": "speed"}


@pytest.mark.parametrize(
    ("title", "value"), [("Hill (pu)", 0.4), ("Hill [%]", 40), ("capacity_factor", 0.4), ("Hill CF", 0.4)]
)
def test_stated_capacity_factors(file, title, value):
    history = read_wind(file(f"time,{title}", *rows(value)))
    assert (*history.quantities.values(), history.means("day").item()) == ("capacity-factor", pytest.approx(0.4))


@pytest.mark.parametrize(
    ("read", "values", "advice"),
    [
        (read_wind, (5, 999.9), "--missing=999.9"),
        (read_wind, (4200, 3100), "--column.*--unit MW"),
        (read_load, (-3, -4), "--column.*--allow-negative"),
    ],
)
def test_the_advice_fits_the_fault(file, read, values, advice):
    with pytest.raises(InputError, match=advice):
        read(file("time,A", *(f"{hour},{value}" for hour, value in zip(HOURS, values, strict=True))))


def test_energy_over_an_unknown_time_is_refused(file):
    with pytest.raises(InputError, match="--step"):
        read_load(file("date,A (MWh)", "2023-06-01,168", "2023-06-08,168", "2023-06-15,168"))
