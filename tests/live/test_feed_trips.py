"""Trips that a feed adds, replaces, delays as a whole or deletes, on a line that was imported."""

import json
import shutil

import pytest

from tests.support.feeds import imported, tables
from tests.support.live import live
from tests.support.messages import ParseDict, pb, trip, unix
from timerec import read
from timerec.formats.gtfs.realtime import TripUpdates
from timerec.live.feed.polling import Poller
from timerec.live.store import Store
from timerec.railway.events import Cancelled, Ends, Forecast
from timerec.situation.feed import extras_of
from timerec.situation.log import standing

TRIPS = {
    "1": "A 7:00; B 7:05; C 7:10; D 7:15",
    "2": "D 8:00; C 8:05; B 8:10; A 8:15",
    "sun": "E 11:50; D 12:00; C 12:05; A 12:15",
    "bus": "A 12:00; D 12:40",
}
MIDNIGHT = unix("00:00", zone="Europe/Paris")


def at(clock):
    hours, minutes = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes


def stop(name, clock, key="time", **more):
    return {"stop_id": name, "departure": {key: MIDNIGHT + at(clock)}, **more}


def no_data(name, clock):
    return stop(name, clock, "scheduled_time", schedule_relationship="NO_DATA")


def new(trip_id, *stops, route="R", name=""):
    update = trip(trip_id, *stops, schedule_relationship="NEW", route_id=route)
    return update | {"trip_properties": {"trip_short_name": name}}


def copy(trip_id, start, *stops):
    more = {"trip_id": "copy", "start_date": "20260311", "start_time": start}
    return trip(trip_id, *stops, schedule_relationship="DUPLICATED") | {"trip_properties": more}


@pytest.fixture(autouse=True)
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    imported(tables(TRIPS, service_id={"sun": "sunday"}, route_id={"bus": "B"}), "A", "D")
    live("init", "day.db", "line.toml")


class Polled:
    """What stands after one more message. Each is taken by a loop of its own, as with `--once`."""

    def __init__(self, clock, *updates, deleted=(), differential=False):
        entities = [{"id": update["trip"]["trip_id"], "trip_update": update} for update in updates]
        entities += [{"is_deleted": True} | entity for entity in deleted]
        header = {
            "gtfs_realtime_version": "2.0",
            "timestamp": MIDNIGHT + at(clock),
            "incrementality": int(differential),
        }
        content = ParseDict({"header": header, "entity": entities}, pb.FeedMessage()).SerializeToString()
        with Store("day.db") as store:
            self.warnings = " ".join(Poller(store, "m.pb", {}, print).take(content, at(clock)).values())
            with store.database.transaction(write=False):
                journal = store.journal(at(clock))
                self.extras = {name: added.train for name, added in extras_of(journal).items()}
                entries = [*journal.entries(None), *(e for name in ("1", "2", "copy") for e in journal.entries(name))]
        self.events = [entry.event for entry in standing(entries)]
        self.delays = {(e.train, e.place): e.delay for e in self.events if isinstance(e, Forecast) and e.delay}


def test_buses_are_left_out_and_counted():
    polled = Polled("6:50", new("x", stop("A", "9:00"), stop("D", "9:40"), route="Z"), copy("bus", "10:00:00"))
    assert polled.extras == {}
    assert "2 unknown trips skipped, of a route that is no railway" in polled.warnings


def test_a_train_that_a_bus_replaces_is_cancelled():
    update = trip("2", stop("D", "8:00"), stop("A", "8:40"), schedule_relationship="REPLACEMENT", route_id="B")
    assert Polled("6:50", update).events == [Cancelled("2")]


def test_a_new_trip_of_another_rail_route_is_a_train_and_one_of_an_unknown_route_gets_a_warning():
    stops = stop("A", "9:00"), stop("D", "9:20")
    polled = Polled("6:50", new("x", *stops, route="X"))
    assert (list(polled.extras), polled.warnings) == (["x"], "")
    assert "y is taken to be a train" in Polled("6:51", new("y", *stops, route="?")).warnings


def test_without_the_static_feed_nothing_is_guessed_in_silence():
    shutil.rmtree("feed")
    bus = new("x", stop("A", "9:00"), stop("D", "9:40"), route="B")
    warnings = Polled("6:50", bus, copy("sun", "9:00:00")).warnings
    assert "x is taken to be a train" in warnings
    assert "other days are not known" in warnings


def test_a_trip_of_another_day_can_be_copied():
    polled = Polled("6:50", copy("sun", "09:00:00", {"stop_sequence": 3, "departure": {"delay": 120}}))
    train = polled.extras["copy"]
    assert (train.route[0].place, train.booked(1), train.stops) == ("D", at("9:10"), {"D", "C", "A"})
    assert polled.delays == {("copy", None): 120}


def test_extra_trains_of_one_name_keep_their_ids():
    out = new("x", stop("A", "9:00"), stop("D", "9:20"), name="Special")
    back = new("y", stop("D", "9:30"), stop("A", "9:50"), name="Special")
    first = Polled("6:50", out, back).extras
    assert {name: train.route[0].place for name, train in first.items()} == {"Special": "A", "Special/2": "D"}
    assert Polled("6:51", back, out).extras.keys() == first.keys()
    assert {name: t.route[0].place for name, t in Polled("6:52", back).extras.items()} == {"Special/2": "D"}


def test_an_extra_train_whose_start_is_corrected_stays_one_train():
    Polled("6:50", copy("2", "09:00:00"), differential=True)
    extras = Polled("6:51", copy("2", "09:30:00"), differential=True).extras
    assert {name: train.booked(1) for name, train in extras.items()} == {"copy": at("9:30")}


def test_a_misspelt_relationship_in_json_costs_its_trip_and_is_named():
    trips = trip("1", scheduleRelationship="CANCELLED"), trip("2", schedule_relationship="CANCELED")
    entities = [{"id": str(n), "tripUpdate": update} for n, update in enumerate(trips)]
    content = json.dumps({"header": {"gtfsRealtimeVersion": "2.0"}, "entity": entities}).encode()
    updates = TripUpdates(read("line.toml")).read(content, "m.json", at("6:50"))
    assert (list(updates.progress), updates.lost_trips) == (["2"], {"with the schedule_relationship 'CANCELLED'": 1})


@pytest.mark.parametrize("first", [stop, no_data])
def test_scheduled_times_give_a_new_trip_its_stops(first):
    train = Polled("6:50", new("x", first("A", "9:00"), first("B", "9:06"), no_data("D", "9:20"))).extras["x"]
    assert (train.booked(1), train.stops) == (at("9:00"), {"A", "B", "D"})


def test_a_new_trip_is_late_against_its_scheduled_times():
    stops = [stop("A", "9:05"), no_data("D", "9:20")]
    stops[0]["departure"]["scheduled_time"] = MIDNIGHT + at("9:00")
    polled = Polled("6:50", new("copy", *stops))
    assert (polled.extras["copy"].booked(1), polled.delays) == (at("9:00"), {("copy", None): 300})


def test_scheduled_times_give_a_replacing_trip_its_stops_and_are_no_reports():
    polled = Polled("8:20", trip("2", no_data("D", "8:15"), no_data("C", "8:25"), schedule_relationship="REPLACEMENT"))
    assert {type(event) for event in polled.events} == {Ends, Forecast}
    assert (Ends("2", "C") in polled.events, polled.delays["2", None]) == (True, 900)


@pytest.mark.parametrize("stops", [[], [stop("A", "7:00")]], ids=["reported before", "reported with it"])
def test_the_delay_of_a_trip_counts_after_a_reported_move(stops):
    Polled("7:01", trip("1", stop("A", "7:00")))
    assert Polled("7:12", trip("1", *stops) | {"delay": 600}).delays == {("1", "B"): 600}


def test_a_stops_own_delay_outranks_the_trips():
    update = trip("1", stop("A", "7:00"), {"stop_id": "B", "departure": {"delay": 120}}) | {"delay": 600}
    assert Polled("7:03", update).delays == {("1", "B"): 120}


def test_an_entity_is_deleted_by_its_id_alone():
    extra = new("x", stop("A", "9:00"), stop("D", "9:20"))
    cancelled = (trip(name, schedule_relationship="CANCELED") for name in "12")
    Polled("6:50", *cancelled, extra, differential=True)
    assert len(Polled("6:51", deleted=[{"id": "1", "alert": {}}], differential=True).events) == 3
    polled = Polled("6:52", deleted=[{"id": "1"}, {"id": "x", "trip_update": extra}], differential=True)
    assert (polled.events, polled.warnings) == ([Cancelled("2")], "")


def test_a_deleted_replacement_leaves_no_extra_train():
    back = trip("1", stop("D", "9:00"), stop("A", "9:20"), schedule_relationship="REPLACEMENT")
    assert list(Polled("6:50", back, differential=True).extras) == ["1/new"]
    assert Polled("6:51", deleted=[{"id": "1", "trip_update": back}], differential=True).events == []


def test_a_later_trip_of_the_same_name_does_not_take_a_running_trains_id():
    def extra(hour):
        stops = stop("A", f"{hour}:00"), stop("D", f"{hour}:20")
        return trip("x", *stops, schedule_relationship="ADDED", route_id="R", start_time=f"{hour}:00:00")

    Polled("10:05", extra(10))
    extras = Polled("10:06", extra(12), extra(10)).extras
    assert {name: train.booked(1) for name, train in extras.items()} == {"x": at("10:00"), "x/2": at("12:00")}


def test_an_empty_differential_message_is_a_good_one():
    assert Polled("7:05", differential=True).warnings == ""
    with Store("day.db") as store:
        assert store.feed().good == at("7:05")
    assert "matches no train" in Polled("7:06").warnings
