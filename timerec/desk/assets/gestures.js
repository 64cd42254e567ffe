// From pointing at the diagram to events. `handles` says where the stations, sections and crossings are drawn.

let handles = { trains: [], sections: [], stations: [], categories: [], closures: [], connections: [] };
let swaps = {}; // the event for each crossing's key
let sketched = null;
let aimed = false; // whether the last press was in the menu
let lastPress = {};
const menu = byId("menu");
const DOUBLE_TAP = 400; // milliseconds
const AT_STATION = 12; // pixels
const minutes = (seconds) => Math.round(seconds / 60) * 60;
const pointOf = (event) => viewport.unproject(...viewport.locate(event));
const pixelsApart = (a, b) => Math.abs(viewport.y(a) - viewport.y(b));
const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best), items[0]);

function trainNamed(name) {
  return handles.trains.find(({ id }) => id === name) ?? handles.trains.find((train) => [numberOf(train.id), train.name].includes(name));
}

function callsOf(name) {
  const calls = trainNamed(name)?.calls ?? [];
  return calls.map(([place, y, planned, time, over, stops]) => ({ place, y, planned, time, over, stops }));
}

// A junction has a row on each line that meets there.
const stationRows = () => handles.stations.flatMap((station) => station.ys.map((y) => ({ ...station, y })));
// A train's second call at a station is named "Cedar (2)".
const stationOf = (call) => handles.stations.find(({ place }) => [place, `${place} (2)`].includes(call.place));

// Whether the one train's vehicles go on to form the other.
function bringsVehicles(train, other) {
  const later = new Set();
  for (let id = train.nextTrip; id && !later.has(id); id = trainNamed(id)?.nextTrip) later.add(id);
  return later.has(other.id);
}

// The trains that a train's vehicles can form at a station, to go back the way they came. The soonest is first.
function successors(name, place) {
  const own = callsOf(name);
  const here = own.findIndex((call) => call.place === place);
  if (here < 1) return [];
  const fitting = [];
  for (const train of handles.trains) {
    const calls = callsOf(train.id);
    const start = calls.findIndex((call) => call.place === place);
    if (start < 0 || calls[start + 1]?.place !== own[here - 1].place) continue;
    const isElsewhere = calls[start].over || (start > 0 && train.onTheLine);
    const isLongBefore = calls[start].planned < own[here].planned - 1800;
    if (train.failed || isElsewhere || isLongBefore || bringsVehicles(train, trainNamed(name))) continue;
    if (train !== trainNamed(name)) fitting.push({ id: train.id, leaves: calls[start].planned });
  }
  return fitting.sort((a, b) => a.leaves - b.leaves).map(({ id }) => id);
}

// The station that is pointed at, or else the one that the train has left there; but none that lies behind it by now.
function callAt(name, [time, y]) {
  const ahead = callsOf(name).filter((call) => !call.over && call.time !== null);
  const close = nearest(ahead, (call) => pixelsApart(call.y, y));
  if (close && pixelsApart(close.y, y) <= AT_STATION) return close;
  return ahead.findLast((call) => call.time <= time) ?? ahead[0];
}

function sketch(style, lines) {
  sketched = [style, lines];
  const path = canvas.querySelector("#sketch") ?? viewport.plot.appendChild(document.createElementNS(viewport.svg.namespaceURI, "path"));
  const d = lines.map((line) => `M${line.map(([time, y]) => `${viewport.x(time)},${viewport.y(y)}`).join(" ")}`).join("");
  setAttributes(path, { id: "sketch", class: style, d });
}

function wipe() {
  tip.hidden = true;
  if (!menu.hidden) return;
  byId("sketch")?.remove();
  sketched = null;
}

function delayGesture(path, start) {
  const [name, from] = [path.dataset.train, pointOf(start)];
  const call = callAt(name, from);
  if (!call) return null;
  const late = Math.max(0, call.time - call.planned);
  const delayAt = (event) => Math.max(0, minutes(late + pointOf(event)[0] - from[0]));
  const rest = viewport.linesOf(trainLine(name)).map((line) => line.filter(([time]) => time >= call.time - 1));
  return {
    move(event) {
      const shift = delayAt(event) - late;
      sketch("shifted", rest.filter((line) => line.length).map((line) => line.map(([time, y]) => [time + shift, y])));
      showTip(`${numberOf(name)} ${delayAt(event) / 60} min late at ${call.place}\n${spoken(call.planned + delayAt(event))}; Esc to leave it`, event);
    },
    drop(event) {
      if (delayAt(event) !== minutes(late)) attempt([{ train: name, place: call.place, delay: `${delayAt(event) / 60}m` }]);
    },
    end: wipe,
  };
}

// The sections that a drag from one y to another is mostly over; or the station that it runs along.
function trackUnder(a, b) {
  const [top, bottom] = [Math.min(a, b), Math.max(a, b)];
  const station = nearest(stationRows(), (each) => Math.abs(each.y - a));
  if (station && Math.max(pixelsApart(station.y, a), pixelsApart(station.y, b)) <= AT_STATION / 2) return { station, sections: [] };
  const overlap = ([track]) => Math.min(bottom, track.bottom) - Math.max(top, track.top);
  const covered = handles.sections.filter((tracks) => overlap(tracks) > (tracks[0].bottom - tracks[0].top) / 2);
  const most = nearest(handles.sections, (tracks) => -overlap(tracks));
  if (covered.length) return { sections: covered.sort((one, other) => one[0].top - other[0].top) };
  return most && overlap(most) > -3 ? { sections: [most] } : station && { station, sections: [] };
}

const downwards = ([track]) => (track.odd ? track.ends : track.ends.toReversed());

function trackGesture(start) {
  const [first, y] = pointOf(start);
  const marked = (event) => {
    const [last, other] = pointOf(event);
    const under = trackUnder(y, other);
    if (!under) return null;
    const from = Math.max(0, minutes(Math.min(first, last)));
    const to = Math.max(from + 60, minutes(Math.max(first, last)));
    const tracks = under.sections.flat();
    const name = under.station?.place ?? `${downwards(under.sections[0])[0]} – ${downwards(under.sections.at(-1))[1]}`;
    const half = (4 * (viewport.line[1] - viewport.line[0])) / viewport.height;
    const ys = under.station ? [under.station.y - half, under.station.y + half] : tracks.flatMap((track) => [track.top, track.bottom]);
    const [top, bottom] = [Math.min(...ys), Math.max(...ys)];
    sketch("marked", [[[from, top], [to, top], [to, bottom], [from, bottom], [from, top]]]);
    return { ...under, tracks, name, from, to };
  };
  const title = ({ name, from, to }) => `${name}\n${spoken(from)} to ${spoken(to)}`;
  return {
    move: (event) => marked(event) && showTip(title(marked(event)), event),
    drop: (event) => marked(event) && openMenu(title(marked(event)), trackChoices(marked(event)), event),
    end: wipe,
  };
}

// Sections in a row go by one name, so that the one-track stations between them are closed too.
function namesOf(sections, tracks) {
  const ends = sections.map(downwards);
  const inRow = ends.length > 1 && !handles.branching && ends.slice(1).every(([top], i) => top === ends[i][1]);
  if (!inRow || !tracks.every((track) => track.names.length === 1)) return tracks.flatMap((track) => track.names);
  const [top, bottom] = [ends[0][0], ends.at(-1)[1]];
  const sides = sections.some((each) => each.length > 1) ? new Set(tracks.map((track) => track.odd)) : [true];
  return [...sides].map((odd) => (odd ? `${top}-${bottom}` : `${bottom}-${top}`));
}

function trackChoices({ station, sections, tracks, from, to }) {
  const open = make("input", { type: "checkbox" });
  const period = () => (open.checked ? { from } : { from, to });
  const until = make("label", {}, open, " until further notice");
  if (station) {
    const closing = (words, part) => choice(words, () => [{ resource: station.place, ...period(), ...part }]);
    const parts = station.names.map((track) => closing(`Close track ${track}`, { track }));
    const any = !parts.length && station.tracks > 1 && closing("Close one track", { tracks: 1 });
    return [closing("Close the station", {}), ...parts, any, until];
  }
  const on = (some, more = {}) => namesOf(sections, some).map((resource) => ({ resource, ...period(), ...more }));
  const double = sections.every((each) => each.length === 2 && each[0].odd !== each[1].odd);
  const oneWay = (odd) => {
    const own = tracks.filter((track) => track.odd === odd);
    return choice(`Close only the track towards ${(odd ? own.at(-1) : own[0]).ends[1]}`, () => on(own));
  };
  const [top, bottom] = [downwards(sections[0])[0], downwards(sections.at(-1))[1]];
  const isOneStretch = double && namesOf(sections, tracks).includes(`${top}-${bottom}`);
  const closeAll = () => (isOneStretch ? [{ resource: `${top}-${bottom}`, ...period(), tracks: "all" }] : on(tracks));
  const speed = make("input", { id: "speed", type: "number", min: 1, value: 30, "aria-label": "Speed in km/h" });
  const slow = choice("Slow to", () => on(tracks, { speed: Number(speed.value) }));
  speed.addEventListener("keydown", (event) => event.key === "Enter" && slow.click());
  return [
    choice(double ? "Close both tracks" : "Close the track", closeAll),
    ...(double ? [oneWay(true), oneWay(false)] : []),
    tracks.every((track) => track.measured) && make("p", {}, slow, speed, " km/h"),
    until,
  ];
}

function closureChoices([time, y]) {
  const isPointedAt = ([top, bottom]) => pixelsApart(clamp(y, top, bottom), y) < 4;
  const under = handles.closures.filter((each) => each.start <= time && time <= each.end && each.spans.some(isPointedAt));
  const closed = under.filter((each) => !each.slow);
  const endings = (words, only, some) => {
    const end = (when, reopened) => choice(`${words} ${when}`, () => some.map((each) => ({ ...each.of, reopened, only })));
    const begins = Math.max(...some.map(({ start }) => start));
    const later = Math.max(minutes(time), begins);
    return some.length ? [begins <= viewport.now && end("now", viewport.now), !(later <= viewport.now) && end(`at ${spoken(later)}`, later)] : [];
  };
  const last = closed.at(-1);
  const canLast = last && !last.of.track && !last.endless && closed.every(({ of }) => of.resource === last.of.resource);
  const longer = canLast && action("It lasts longer…", () => openForm("close", { ...last.of, from: clock(local(last.end) % DAY) }));
  const liftings = endings("Lift the restriction", "restriction", under.filter((each) => each.slow));
  return under.length ? [...endings("Reopen the track", "closure", closed), ...liftings, longer, planChoice()] : [];
}

function trainChoices(train, point) {
  const calls = callsOf(train);
  const open = calls.filter((call, i) => !call.over || (calls[i + 1] && !calls[i + 1].over));
  const distance = (call) => Math.abs(call.y - point[1]);
  const signalled = (some) => some.filter((call) => !stationOf(call)?.halt);
  const inner = open.filter((call) => call !== calls[0] && call !== calls.at(-1));
  const [stop, passed] = [nearest(signalled(inner), distance), nearest(inner.filter((each) => !each.over), distance)];
  const [call, here] = [nearest(calls.filter((each) => !each.over), distance), nearest(signalled(calls), distance)];
  const runs = calls.slice(1).map((to, i) => [calls[i], to]).filter(([from]) => open.includes(from));
  const run = nearest(runs, ([from, to]) => distance(from) + distance(to) - Math.abs(from.y - to.y));
  const form = (words, kind, values) => action(words, () => openForm(kind, { train, ...values }));
  const report = (words, move) => live && action(`${words} ${here.place} now`, () => reportNow(train, move, here.place).catch(refuse));
  const broken = (event) => choice(`Leave ${event.place} without ${numberOf(event.leaves_without)}`, () => [event]);
  const near = calls[0]?.planned < viewport.now + 1800;
  const { failed, cut } = trainNamed(train) ?? {};
  return [
    failed && !closureChoices(point).length && planChoice(),
    cut && byId("plan").hasChildNodes() && action("Let it run whole, and ask again", () => protect(train)),
    near && here !== calls[0] && report("Arrived at", "arrived"),
    near && here !== calls.at(-1) && report("Departed", "departed"),
    call && form(`Late at ${call.place}…`, "delay", { place: call.place }),
    call && call !== calls.at(-1) && choice(`Has failed at ${call.place}`, () => [{ train, stands: call.place }]),
    run && choice(`Has failed between ${run[0].place} and ${run[1].place}`, () => [{ train, stands: `${run[0].place}-${run[1].place}` }]),
    passed?.stops && choice(`Run through ${passed.place}`, () => [{ train, skips: passed.place }]),
    ...handles.connections.filter((event) => event.train === train).map(broken),
    stop && choice(`End at ${stop.place}`, () => [{ train, ends: stop.place }]),
    stop && form(`Turn back at ${stop.place}…`, "turn", { ends: stop.place, becomes: successors(train, stop.place)[0] }),
    !calls[0]?.over && choice("Cancel the train", () => [{ train, cancelled: true }]),
  ];
}

// The station whose name is pointed at, or whose row.
function stationAt(event) {
  const [x, y] = viewport.locate(event);
  const names = x < 0 ? viewport.places.filter(({ text }) => text.matches('.station:not([display="none"])')) : [];
  const name = nearest(names, ({ text }) => Math.abs(text.getAttribute("y") - y));
  if (x < 0 && !(Math.abs(name?.text.getAttribute("y") - y) <= NAME)) return null;
  const station = nearest(stationRows(), (each) => pixelsApart(each.y, name?.y ?? pointOf(event)[1]));
  return name || (station && pixelsApart(station.y, pointOf(event)[1]) <= AT_STATION / 2) ? station : null;
}

function action(words, act) {
  const button = make("button", { type: "button" }, words);
  // A finger's click comes after the menu has opened under it, and is not meant for that.
  button.addEventListener("click", (event) => (event.detail === 0 || aimed) && (closeMenu(), act()));
  return button;
}

const choice = (words, events) => action(words, () => attempt(events()));

function openMenu(title, choices, event) {
  if (!choices.some(Boolean)) return;
  menu.replaceChildren(make("h3", {}, title), ...choices.filter(Boolean));
  menu.hidden = false;
  menu.style.left = "0";
  menu.style.left = `${clamp(event.clientX + 12, 4, innerWidth - menu.offsetWidth - 20)}px`;
  menu.style.top = `${clamp(event.clientY + 12, 4, innerHeight - menu.offsetHeight - 4)}px`;
  menu.querySelector("button").focus({ preventScroll: true });
}

function closeMenu() {
  if (menu.hidden) return;
  if (menu.contains(document.activeElement)) canvas.focus({ preventScroll: true });
  menu.hidden = true;
  wipe();
}

pointer.grab = (event) => {
  const [x, y] = viewport.locate(event);
  const tool = byId("tool").value;
  if (tool === "view" || event.shiftKey || x < 0 || y < 0) return null;
  const shape = tool === "any" && pointedAt(event);
  return shape?.dataset?.train ? delayGesture(shape, event) : trackGesture(event);
};

pointer.click = (shape, event) => {
  if (lastPress.isSecond && !lastPress.closesMenu) return true; // the first of the two has acted
  const swap = swaps[shape?.dataset.key];
  const reopenings = shape?.matches(".closure") ? closureChoices(pointOf(event)) : [];
  const place = !shape?.dataset.train && !reopenings.length && stationAt(event)?.place;
  if (swap) attempt([swap]);
  else if (shape?.matches(".train, .stay")) {
    // The trains that wait for a closure can hide it.
    const behind = closureChoices(pointOf(event));
    const choices = [...trainChoices(shape.dataset.train, pointOf(event)), behind.length && make("h3", {}, "The track here"), ...behind];
    openMenu(trainNamed(shape.dataset.train)?.name ?? numberOf(shape.dataset.train), choices, event);
  } else if (place) lookInto(place).catch(refuse);
  else openMenu(shape?.dataset.title, reopenings, event);
  return Boolean(swap || place);
};

function notePress(event) {
  const isNear = Math.hypot(event.clientX - lastPress.x, event.clientY - lastPress.y) < 2 * AT_STATION;
  const isSecond = event.pointerType === "touch" && isNear && event.timeStamp - lastPress.time < DOUBLE_TAP;
  lastPress = { x: event.clientX, y: event.clientY, time: event.timeStamp, isSecond, closesMenu: !menu.hidden };
  aimed = menu.contains(event.target);
  if (!aimed) closeMenu();
}

addEventListener("pointerdown", notePress, true);
addEventListener("mousedown", (event) => (lastPress.isSecond = event.detail > 1), true); // only this event counts clicks
canvas.addEventListener("wheel", closeMenu, { passive: true });
addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  closeMenu();
  abandonDrag();
});
menu.addEventListener("keydown", (event) => {
  const [step, buttons] = [{ ArrowDown: 1, ArrowUp: -1 }[event.key], all("button", menu)];
  if (!step || !buttons.includes(event.target)) return;
  event.preventDefault();
  buttons.at((buttons.indexOf(event.target) + step) % buttons.length).focus();
});
