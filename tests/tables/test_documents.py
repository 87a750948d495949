import h5py
import pytest
import xarray as xr

from riskplan import InputError
from riskplan.tables import Schema, read_json, read_netcdf, read_toml, validate, write_netcdf


class Turbine(Schema):
    height: float


class Farm(Schema):
    turbines: list[Turbine] | None = None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_documents_in_any_encoding(tmp_path, encoding):
    for read, text in ((read_json, '{"name":\r\n"Süd"}'), (read_toml, '# a\rname = "Süd"\r\n')):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        assert read(tmp_path / "file") == {"name": "Süd"}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_json, '{"a": 1,\n}', "line [12], column"),
        (read_json, '{"a": 1, "a": 2}', "'a' twice"),
        (read_json, "9" * 10_000, "digits"),
        (read_json, "[" * 100 + "]" * 100, "nested too deeply"),
        (read_json, "[" * 100_000, "nested too deeply"),
        (read_toml, "a = " + "[" * 100_000, "nested too deeply"),
        (read_toml, "a." * 100_000 + "a = 1", "nested too deeply"),
        (read_toml, "a = 1\nb = 0,05", "line 2.*decimal point"),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:20],
)
def test_bad_documents(tmp_path, read, text, message):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "file")


@pytest.mark.parametrize(
    ("turbine", "message"),
    [
        ({"hieght": 1}, r"farm.json, at turbines\[1\]: the key 'hieght' is unknown. Did you mean 'height'"),
        ({}, r"at turbines\[1\]: the key 'height' is missing"),
        ({"height": float("nan")}, r"at turbines\[1\].height: found nan"),
    ],
)
def test_schema_errors_give_the_path(turbine, message):
    with pytest.raises(InputError, match=message):
        validate(Farm, {"turbines": [{"height": 90}, turbine]}, "farm.json")


def test_netcdf_of_another_kind_or_a_newer_version_is_refused(tmp_path):
    path = tmp_path / "file.nc"
    write_netcdf(path, xr.Dataset({"x": ("row", [1.5])}), "plan", 2)
    assert read_netcdf(path, "plan", 3, ["x"])["x"].item() == 1.5
    for arguments, message in ((("plan", 1), "Upgrade"), (("sweep", 2), "holds a plan"), (("plan", 2, "y"), "lacks")):
        with pytest.raises(InputError, match=message):
            read_netcdf(path, *arguments)


def test_a_small_netcdf_file_that_declares_a_huge_array_is_refused(tmp_path):
    with h5py.File(tmp_path / "file.nc", "w") as file:
        file.create_dataset("x", shape=(10**6, 10**6), dtype="f8", chunks=(10, 10))
    with pytest.raises(InputError, match="too large"):
        read_netcdf(tmp_path / "file.nc", None, 1)


def test_a_netcdf_file_with_blanked_labels_is_refused_rather_than_read_for_ever(tmp_path):
    path = tmp_path / "file.nc"
    write_netcdf(path, xr.Dataset(coords={"site": ["north", "south"]}), "plan", 1)
    content = bytearray(path.read_bytes())
    start = content.index(b"GCOL") + 16
    content[start : start + 32] = bytes(32)
    path.write_bytes(content)
    with pytest.raises(InputError, match="labels are broken"):
        read_netcdf(path, "plan", 1)
