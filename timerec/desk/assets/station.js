// A station's tracks, drawn under the diagram and on its time axis. Dragging a stay to another track decides that.

const [stationPane, trackPlan] = ["station", "track-plan"].map(byId);
const LANE = 30; // pixels
let station = null;
let sought = null; // the station that is open, or about to be
let carried = null;

function shape(tag, attributes, text = "") {
  const element = document.createElementNS(trackPlan.namespaceURI, tag);
  setAttributes(element, attributes);
  element.textContent = text;
  return element;
}

async function lookInto(place) {
  const opening = place !== sought;
  sought = place;
  const found = place && (await link.post("station", { place }));
  if (place !== sought) return;
  station = found;
  stationPane.hidden = !station;
  if (!station) return;
  const named = station.tracks.some((track) => track.name !== null);
  const unused = station.unused ? ` ${station.unused} more ${station.unused > 1 ? "are" : "is"} never needed.` : "";
  byId("station-name").textContent = place;
  byId("station-help").textContent = named ? "Drag a train to another track." : station.tracks.length > 1 ? `Its tracks have no names, so there is none to choose.${unused}` : "";
  drawStation();
  if (opening) stationPane.scrollIntoView({ block: "nearest" });
}

function drawStation() {
  if (!station || carried) return;
  const { left, width } = viewport;
  const x = (time) => left + clamp(viewport.x(time), 0, width);
  const parts = station.tracks.flatMap((track, lane) => {
    const y = LANE * lane;
    const label = track.label.length * 6 > left - 10 ? track.label.split(",")[0] : track.label;
    const row = [shape("rect", { class: "lane", x: left, y, width, height: LANE, "data-lane": lane }), shape("text", { class: "name", x: left - 6, y: y + 20 }, label)];
    const bars = track.bars.filter((bar) => bar.end >= viewport.times[0] && bar.start <= viewport.times[1]);
    const labels = [];
    let free = left;
    for (const bar of bars.sort((a, b) => a.start - b.start)) {
      const [from, length] = [x(bar.start), Math.max(7, x(bar.end) - x(bar.start))];
      const rect = shape("rect", { class: bar.style, x: from, y: y + 13, width: length, height: LANE - 16, rx: 2 });
      row.push(Object.assign(rect, { bar, lane }));
      if (bar.train) rect.dataset.train = bar.train;
      if (bar.call && track.name !== null) rect.classList.add("movable");
      const words = bar.style.startsWith("closure") ? "closed" : bar.style.startsWith("vehicles") ? "" : numberOf(bar.train);
      const at = Math.min(from, left + width - 7 * words.length);
      if (!words || at < free) continue;
      labels.push(shape("text", { class: "label", x: at, y: y + 11 }, words));
      free = at + 7 * words.length + 3;
    }
    return [...row, ...labels];
  });
  const height = LANE * station.tracks.length;
  if (viewport.x(viewport.now) >= 0 && viewport.x(viewport.now) <= width) parts.push(shape("path", { class: "now", d: `M${x(viewport.now)} 0V${height}` }));
  trackPlan.setAttribute("height", height + 1);
  trackPlan.replaceChildren(...parts);
}

const laneAt = (event) => clamp(Math.floor((event.clientY - trackPlan.getBoundingClientRect().top) / LANE), 0, station.tracks.length - 1);
const sendTo = ({ train, call }, track) => [{ train, place: call, track: track.name }];
const otherTracks = (lane) => station.tracks.filter((track, i) => i !== lane && track.resource === station.tracks[lane].resource);

trackPlan.addEventListener("pointerdown", (event) => {
  if (event.button !== 0 || !event.target.matches(".movable")) return;
  carried = event.target;
  trackPlan.append(carried);
  trackPlan.setPointerCapture(event.pointerId);
});
trackPlan.addEventListener("pointermove", (event) => {
  if (!carried) return event.target.bar ? showTip(event.target.bar.title, event) : (tip.hidden = true);
  const track = station.tracks[laneAt(event)];
  if (laneAt(event) !== carried.lane && !otherTracks(carried.lane).includes(track)) return;
  carried.setAttribute("y", LANE * laneAt(event) + 13);
  showTip(`${numberOf(carried.bar.train)} to ${track.label}\nEsc to leave it`, event);
});
trackPlan.addEventListener("pointerup", (event) => {
  if (!carried) return;
  const [{ bar, lane }, track] = [carried, station.tracks[laneAt(event)]];
  if (otherTracks(lane).includes(track)) attempt(sendTo(bar, track));
  else if (laneAt(event) === lane) openMenu(bar.title, otherTracks(lane).map((other) => choice(`Send to ${other.label}`, () => sendTo(bar, other))), event);
});

function putDown() {
  [carried, tip.hidden] = [null, true];
  drawStation();
}

trackPlan.addEventListener("lostpointercapture", (event) => trackPlan.hasPointerCapture(event.pointerId) || putDown());
trackPlan.addEventListener("pointerleave", () => (tip.hidden = true));
addEventListener("keydown", (event) => event.key === "Escape" && carried && putDown());
canvas.addEventListener("sightchange", drawStation);
byId("station-hide").addEventListener("click", () => lookInto(null));
find.addEventListener("keydown", (event) => {
  const typed = find.value.trim();
  const fits = event.key === "Enter" && typed && !trainLine(typed) ? handles.stations.filter(({ place }) => hasText(place, typed)) : [];
  if (fits.length) lookInto(nearest(fits, ({ place }) => place.length).place).catch(refuse);
});
