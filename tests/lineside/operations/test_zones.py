import zoneinfo
from datetime import datetime
from importlib.resources import files

import pytest

from lineside.operations.zones import use_newer_zone_data


@pytest.mark.parametrize(("version", "hours"), [("2019c", 1), ("2099a", 0), ("", 1)])
def test_the_newer_zone_data_wins(tmp_path, monkeypatch, version, hours):
    """The system's copy of Belgrade is made to say UTC."""
    (tmp_path / "Europe").mkdir()
    (tmp_path / "Europe/Belgrade").write_bytes((files("tzdata") / "zoneinfo/UTC").read_bytes())
    (tmp_path / "tzdata.zi").write_text(f"# version {version}\n")
    monkeypatch.delenv("PYTHONTZPATH", raising=False)
    before = zoneinfo.TZPATH
    try:
        zoneinfo.reset_tzpath([tmp_path])
        use_newer_zone_data()
        zone = zoneinfo.ZoneInfo.no_cache("Europe/Belgrade")
    finally:
        zoneinfo.reset_tzpath(before)
    assert zone.utcoffset(datetime.fromisoformat("2026-01-15")).total_seconds() == hours * 3600
