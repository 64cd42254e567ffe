"""A static feed's files, as people download them and as data tools write them."""

import shutil
import warnings
from pathlib import Path

import pytest

from tests.support.feeds import imported, table, tables, write
from timerec.errors import InputError
from timerec.formats.gtfs.feed import read_feed

FILES = tables({"1": "A 7:00; B 7:05", "2": "B 7:20; A 7:25"})


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_whole_numbers_may_have_a_point():
    trips = [("1", "R", "daily", "101.0", "1.0"), ("2", "R", "daily", "102.0", "")]
    stops = [("A", "Platform", 0, 10, "70.0"), ("70", "Ashby", 0, 10, ""), ("B", "B", 0, 10.05, "")]
    files = FILES | {
        "trips.txt": table("trip_id,route_id,service_id,trip_short_name,direction_id", trips),
        "stops.txt": table("stop_id,stop_name,stop_lat,stop_lon,parent_station", stops),
        "routes.txt": "route_id,route_short_name,route_type\nR,Local,2.0\n",
        "transfers.txt": "from_trip_id,to_trip_id,transfer_type\n1.0,2.0,4.0\n",
    }
    line = imported(files, "Ashby", "B")
    assert (line.becomes, line.scenario.trains[0].trip.direction) == ({"101": "102"}, 1)


@pytest.mark.parametrize("path", ["feed", "download/gtfs.zip", "download"])
def test_a_feed_is_read_without_warnings_from_a_folder_a_zip_or_a_folder_with_one_zip(path):
    shutil.make_archive("download/gtfs", "zip", write(FILES))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert len(read_feed(path).trips) == 2
    assert caught == []


def test_several_zip_files_are_named():
    shutil.make_archive("download/rail", "zip", write(FILES))
    Path("download/bus.zip").touch()
    with pytest.raises(InputError, match=r"several zip files, bus\.zip and rail\.zip"):
        read_feed("download")
    with pytest.raises(InputError, match=r"holds other zip files, such as 'bus\.zip'"):
        read_feed(shutil.make_archive("both", "zip", "download"))


def test_semicolons_are_named_as_the_cause():
    with pytest.raises(InputError, match="by commas, not by semicolons"):
        read_feed(write(FILES | {"stops.txt": FILES["stops.txt"].replace(",", ";")}))
