// From pointing at the diagram to events. `handles` says where the stations, sections and crossings are drawn.

let handles = { trains: [], sections: [], stations: [], categories: [] };
let swaps = {}; // the event for each crossing's key
let sketched = null;
const menu = byId("menu");
const AT_STATION = 12; // pixels
const minutes = (seconds) => Math.round(seconds / 60) * 60;
const pointOf = (event) => viewport.unproject(...viewport.locate(event));
const pixelsApart = (a, b) => Math.abs(viewport.y(a) - viewport.y(b));
const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best), items[0]);

function callsOf(name) {
  const calls = handles.trains.find((train) => train.id === name)?.calls ?? [];
  return calls.map(([place, y, planned, time, over]) => ({ place, y, planned, time, over }));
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
      showTip(`${name} ${delayAt(event) / 60} min late at ${call.place}\n${clock(call.planned + delayAt(event), false)}; Esc to leave it`, event);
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
  const station = nearest(handles.stations, (each) => Math.abs(each.y - a));
  if (station && Math.max(pixelsApart(station.y, a), pixelsApart(station.y, b)) <= AT_STATION / 2) return { station, sections: [] };
  const overlap = ([track]) => Math.min(bottom, track.bottom) - Math.max(top, track.top);
  const covered = handles.sections.filter((tracks) => overlap(tracks) > (tracks[0].bottom - tracks[0].top) / 2);
  const most = nearest(handles.sections, (tracks) => -overlap(tracks));
  if (covered.length) return { sections: covered.sort((one, other) => one[0].top - other[0].top) };
  return most && overlap(most) > -3 ? { sections: [most] } : station && { station, sections: [] };
}

function trackGesture(start) {
  const [first, y] = pointOf(start);
  const marked = (event) => {
    const [last, other] = pointOf(event);
    const under = trackUnder(y, other);
    if (!under) return null;
    const from = Math.max(0, minutes(Math.min(first, last)));
    const to = Math.max(from + 60, minutes(Math.max(first, last)));
    const tracks = under.sections.flat();
    const downwards = ([track]) => (track.odd ? track.ends : track.ends.toReversed());
    const name = under.station?.place ?? `${downwards(under.sections[0])[0]} – ${downwards(under.sections.at(-1))[1]}`;
    const half = (4 * (viewport.line[1] - viewport.line[0])) / viewport.height;
    const ys = under.station ? [under.station.y - half, under.station.y + half] : tracks.flatMap((track) => [track.top, track.bottom]);
    const [top, bottom] = [Math.min(...ys), Math.max(...ys)];
    sketch("marked", [[[from, top], [to, top], [to, bottom], [from, bottom], [from, top]]]);
    return { ...under, tracks, name, period: { from: clock(from, false), to: clock(to, false) } };
  };
  const title = ({ name, period }) => `${name}\n${period.from} to ${period.to}`;
  return {
    move: (event) => marked(event) && showTip(title(marked(event)), event),
    drop: (event) => marked(event) && openMenu(title(marked(event)), trackChoices(marked(event)), event),
    end: wipe,
  };
}

function trackChoices({ station, sections, tracks, period }) {
  if (station) {
    const closed = { resource: station.place, ...period };
    const one = station.tracks > 1 && choice("Close one track", () => [{ ...closed, tracks: 1 }]);
    return [choice("Close the station", () => [closed]), one];
  }
  const on = (some, more = {}) => some.flatMap((track) => track.names.map((resource) => ({ resource, ...period, ...more })));
  const double = sections.every((each) => each.length === 2 && each[0].odd !== each[1].odd);
  const oneWay = (odd) => {
    const own = tracks.filter((track) => track.odd === odd);
    return choice(`Close only the track towards ${(odd ? own.at(-1) : own[0]).ends[1]}`, () => on(own));
  };
  const speed = make("input", { id: "speed", type: "number", min: 1, value: 30, "aria-label": "Speed in km/h" });
  const slow = choice("Slow to", () => on(tracks, { speed: Number(speed.value) }));
  speed.addEventListener("keydown", (event) => event.key === "Enter" && slow.click());
  return [
    choice(double ? "Close both tracks" : "Close", () => on(tracks)),
    ...(double ? [oneWay(true), oneWay(false)] : []),
    tracks.every((track) => track.measured) && make("p", {}, slow, speed, " km/h"),
  ];
}

function trainChoices(train, point) {
  const calls = callsOf(train);
  const open = calls.filter((call, i) => !call.over || (calls[i + 1] && !calls[i + 1].over));
  const distance = (call) => Math.abs(call.y - point[1]);
  const stop = nearest(open.filter((call) => call !== calls[0] && call !== calls.at(-1)), distance);
  const call = nearest(calls.filter((each) => !each.over), distance);
  const form = (words, kind, values) => action(words, () => openForm(kind, { train, ...values }));
  return [
    call && form(`Late at ${call.place}…`, "delay", { place: call.place }),
    stop && choice(`End at ${stop.place}`, () => [{ train, ends: stop.place }]),
    stop && form(`Turn back at ${stop.place}…`, "turn", { ends: stop.place }),
    call && call !== calls.at(-1) && choice(`Has failed at ${call.place}`, () => [{ train, stands: call.place }]),
    !calls[0]?.over && choice("Cancel the train", () => [{ train, cancelled: true }]),
  ];
}

function action(words, act) {
  const button = make("button", { type: "button" }, words);
  button.addEventListener("click", () => (closeMenu(), act()));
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
  const swap = swaps[shape?.dataset.key];
  if (swap) attempt([swap]);
  else if (shape?.matches(".train, .stay")) openMenu(shape.dataset.train, trainChoices(shape.dataset.train, pointOf(event)), event);
  return Boolean(swap);
};

addEventListener("pointerdown", (event) => menu.contains(event.target) || closeMenu(), true);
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
