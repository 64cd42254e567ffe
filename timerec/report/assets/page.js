// What the dispatcher does: choose a schedule, move through the diagram, follow trains, and step through the lists.

const byId = (id) => document.getElementById(id);
const [canvas, objective, find, scroller, tip] = ["canvas", "objective", "find", "scroll", "tip"].map(byId);
const TITLE = document.title;
const PRINT_SIZE = [1100, 600];
const CROWDED = 60; // trains; with more, the page opens on a few hours
const OPENING_SECONDS = 4 * 3600;
const PLAIN_LETTERS = { đ: "dj", ð: "d", ħ: "h", ı: "i", ł: "l", ø: "o", ŧ: "t", þ: "th", æ: "ae", œ: "oe", ß: "ss", ς: "σ" };
const OTHER_SPELLINGS = { đ: "d", ä: "ae", ö: "oe", ü: "ue", ø: "oe", å: "aa" };
let viewport = null;
let soughtRows = []; // of the stations that the search box names
let size = [canvas.clientWidth, canvas.clientHeight]; // kept, as asking for it makes the browser lay the page out
let shownView = 0;
let moved = false; // until the user moves the diagram, a page that reloads itself follows the clock
let drag = null;
const fingers = new Map(); // the last event of each pointer that is down
let frame = 0;
let settling = 0;
// The desk puts its own here. `grab` gives a gesture that takes the drag, and `click` whether it has taken the click.
const pointer = { grab: () => null, click: () => false };

const layer = () => canvas.querySelector(`.data [data-view="${shownView}"]`);
const visibleEntries = (list) => all("li:not([hidden]) [data-trains]", list);

function draw() {
  const [from, to] = viewport.times;
  viewport.draw();
  markStations();
  byId("period").value = [from, to].map((time) => spoken(time, undefined, to - from < 600)).join(" – ");
  const spare = viewport.end - viewport.start - (to - from);
  Object.assign(scroller, { min: 0, max: Math.ceil(spare), value: from - viewport.start, disabled: spare < 1 });
  scroller.setAttribute("aria-valuetext", byId("period").value);
  canvas.dispatchEvent(new Event("sightchange"));
}

function move(change, listsFollow = true) {
  change();
  moved = true;
  hover(null);
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
  clearTimeout(settling);
  if (listsFollow) settling = setTimeout(() => all("aside section").forEach(scrollToTimeShown), 200);
}

function scrollToTimeShown(section) {
  const list = all(".entries", section).findLast((each) => !each.closest("[hidden]"));
  const entries = list ? visibleEntries(list) : [];
  const first = entries.find((entry) => entry.dataset.start >= viewport.times[0]) ?? entries.at(-1);
  if (!first) return;
  const below = first.parentNode.getBoundingClientRect().top - section.getBoundingClientRect().top;
  section.scrollTop = first === entries[0] ? 0 : section.scrollTop + below - list.parentNode.querySelector("h2").offsetHeight;
  makeTabStop(list, first);
}

function fit([width, height] = size) {
  viewport.resize(width, height);
  scroller.style.marginInline = `${viewport.left}px 16px`;
  draw();
}

function showView(view) {
  shownView = view;
  for (const part of all("[data-view]")) {
    const shown = Number(part.dataset.view) === view;
    part instanceof SVGElement ? part.setAttribute("display", shown ? "inline" : "none") : (part.hidden = !shown);
  }
  canvas.dispatchEvent(new Event("viewchange"));
  viewport.showLayer(view);
  followSought();
}

// A day often begins with the last few trains of the night before.
function firstBusy(starts) {
  let end = 0;
  const following = starts.map((time, i) => {
    while (starts[end] < time + OPENING_SECONDS) end++;
    return end - i;
  });
  const most = Math.max(...following);
  return starts[following.findIndex((count) => 3 * count >= most)];
}

function showOpening() {
  const timeless = Number.isNaN(viewport.now);
  const narrow = size[0] < NARROW;
  const starts = viewport.shapes.filter(({ path }) => path.matches(".train, .bars")).map(({ period }) => period[0]);
  const cuts = viewport.backdrop.filter(({ path }) => path.matches(".cancelled")).map(({ period }) => period[0]);
  const trouble = Number(settings.trouble);
  const isLongDay = viewport.end - viewport.start > 2 * OPENING_SECONDS;
  const opensAtTrouble = isLongDay && trouble >= Math.min(...starts);
  if (timeless && !opensAtTrouble && starts.length <= (narrow ? CROWDED / 4 : CROWDED)) return viewport.showAll();
  const troubles = opensAtTrouble ? [trouble] : cuts;
  const begins = troubles.length ? Math.min(...troubles) - 1800 : firstBusy(starts.sort((a, b) => a - b)) - 300;
  const from = timeless ? begins : viewport.now - 1800;
  const seconds = narrow ? OPENING_SECONDS / 2 : OPENING_SECONDS;
  viewport.showTimes(from + seconds / 2, seconds);
}

// A page opens at its clock, or where the line gets busy. The disruption may be hours away from either.
function showDisruption() {
  const [from, to] = viewport.times;
  const [begins, seconds] = [Number(settings.trouble), to - from];
  if (begins < from || begins > to - seconds / 4) viewport.showTimes(begins + (3 * seconds) / 8, seconds);
}

// Highlights the trains, and one mark.
function follow(trains, mark = null) {
  for (const element of all(".followed, .chosen")) element.classList.remove("followed", "chosen");
  for (const path of all("[data-train]", canvas)) if (trains.includes(path.dataset.train)) path.classList.add("followed");
  mark?.classList.add("followed", "chosen");
  viewport.svg.classList.toggle("following", trains.length > 0);
  byId("details").textContent = (mark ?? trainLine(trains[0]))?.dataset.title.replaceAll("\n", " · ") ?? "";
}

// Text without case and accents, in both of the ways that people type it: Đakovo as Djakovo or Dakovo, Køge as Koge or Koege.
function spellings(text) {
  const replaced = (letters, table) => letters.replace(/[^ -~]/g, (letter) => table[letter] ?? letter);
  const plain = (letters) => replaced(letters.normalize("NFKD").replace(/\p{M}/gu, ""), PLAIN_LETTERS).replace(/\s+/g, " ");
  const lower = text.normalize("NFC").toLowerCase();
  return [plain(lower), plain(replaced(lower, OTHER_SPELLINGS))];
}

const hasText = (text, sought) => spellings(text).some((spelling) => spellings(sought).some((part) => spelling.includes(part)));

function trainLine(name) {
  const lines = name ? all(".train, .bars", layer()) : [];
  const named = (form) => lines.find((line) => spellings(numberOf(nameOf(line)))[0] === spellings(form)[0]);
  return lines.find((line) => line.dataset.train === name) ?? named(name) ?? named(`train ${name}`);
}

// The second part of a train goes by "140 from Belmont", with which its title begins.
function nameOf(line) {
  const title = line.dataset.title ?? "";
  return line.matches(".train") && !title.startsWith(line.dataset.train + ",") ? title.split(",")[0] : line.dataset.train;
}

function followSought() {
  const train = trainLine(find.value.trim())?.dataset.train;
  follow(train ? [train] : []);
  const isPlace = !train && find.value.trim().length > 1;
  soughtRows = isPlace ? viewport.rows.filter((row) => row.matches(".station") && hasText(row.dataset.name, find.value.trim())) : [];
}

const middleOf = (row) => row.y.baseVal.value + row.height.baseVal.value / 2;

// A band along each station that is sought. It has the name, for which the axis may have no room.
function markStations() {
  const part = (tag, attributes, ...children) => {
    const element = document.createElementNS(viewport.svg.namespaceURI, tag);
    setAttributes(element, attributes);
    element.append(...children);
    return element;
  };
  for (const mark of all(".sought", viewport.plot)) mark.remove();
  for (const row of soughtRows) {
    const y = viewport.y(middleOf(row));
    const name = part("text", { x: 6, y: y + 4 }, row.dataset.name);
    viewport.plot.append(part("g", { class: "sought" }, part("rect", { y: y - 8, width: "100%", height: 16 }), name));
  }
}

// A train's name picks that train; any other text is sought in the entries.
function filterEntries() {
  const sought = find.value.trim();
  const train = sought && trainLine(sought)?.dataset.train;
  for (const list of all(".entries")) {
    for (const entry of all("[data-trains]", list)) {
      const names = entry.dataset.trains.split("\n");
      entry.parentNode.hidden = !(train ? names.includes(train) : !sought || hasText(entry.textContent, sought));
    }
    makeTabStop(list, visibleEntries(list)[0]);
  }
  for (const heading of all("aside h2")) sayWhatIsHidden(heading, train ? `for ${numberOf(nameOf(trainLine(train)))}` : `with “${sought}”`);
  followSought();
  find.dispatchEvent(new Event("filtered"));
}

// The note is a part of the heading, so that it neither scrolls out of sight nor is missing from a print.
function sayWhatIsHidden(heading, which) {
  heading.querySelector(".filter")?.remove();
  const entries = all(".entries li", heading.parentNode);
  const shown = entries.filter((entry) => !entry.hidden).length;
  if (!find.value.trim() || !entries.length) return;
  const clear = make("a", { href: "#" }, "Clear");
  clear.addEventListener("click", (event) => {
    event.preventDefault();
    seek("");
  });
  heading.append(make("div", { class: "filter", role: "status" }, make("span", {}, `Filter on: ${shown} of ${entries.length} shown, only those ${which}.`), clear));
}

// A list is one stop for the Tab key, however long it is.
function makeTabStop(list, entry) {
  list.querySelector('[tabindex="0"]')?.setAttribute("tabindex", -1);
  entry?.setAttribute("tabindex", 0);
}

function reveal(path, context) {
  const { lines, period: [from, to] } = viewport.shapeOf(path);
  const [top, bottom] = [Math.min, Math.max].map((pick) => pick(...lines.flat().map(([, y]) => y)));
  const [seconds, depth] = [viewport.times[1] - viewport.times[0], viewport.line[1] - viewport.line[0]];
  const inSight = from >= viewport.times[0] && to <= viewport.times[1];
  if (!inSight || seconds > context) viewport.showTimes((from + to) / 2, Math.max(Math.min(seconds, context), 1.3 * (to - from)));
  if (top < viewport.line[0] || bottom > viewport.line[1]) viewport.showLine((top + bottom) / 2, Math.max(depth, 1.1 * (bottom - top)));
}

function choose(entry) {
  const list = entry.closest(".entries");
  if (Number(list.dataset.of) !== shownView) showView(Number(list.dataset.of));
  const mark = layer().querySelector(`[data-key="${entry.dataset.key}"]`);
  const trains = entry.dataset.trains.split("\n");
  follow(trains, mark);
  entry.classList.add("chosen");
  makeTabStop(list, entry);
  const target = mark ?? trainLine(trains[0]);
  move(() => target && reveal(target, 2 * 3600), false);
}

function pointedAt(event) {
  const [x, y] = viewport.locate(event);
  if (x < 0 || y < 0 || x > viewport.width || y > viewport.height) return null;
  const direct = document.elementFromPoint(event.clientX, event.clientY)?.closest("[data-title]");
  return direct?.matches(".wait, .outside, .bars, .swap") ? direct : (viewport.nearestTrain(x, y, event.pointerType === "touch" ? 16 : 6) ?? direct);
}

function hover(event) {
  const shape = event && pointedAt(event);
  canvas.querySelector(".hovered")?.classList.remove("hovered");
  canvas.classList.toggle("pointing", Boolean(shape));
  tip.hidden = !shape;
  if (!shape) return;
  shape.classList.add("hovered");
  const here = shape.matches(".train, .bars") ? `\nhere: ${viewport.describe(...viewport.locate(event))}` : "";
  showTip(shape.dataset.title + here, event);
}

function showTip(text, event) {
  Object.assign(tip, { hidden: false, textContent: text });
  tip.style.left = "0";
  tip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${clamp(event.clientY + 16, 0, innerHeight - tip.offsetHeight - 4)}px`;
}

function seek(text) {
  find.value = text;
  filterEntries();
  draw();
}

const KEYS = {
  "+": () => viewport.zoom("times", 1.5),
  "=": () => viewport.zoom("times", 1.5),
  "-": () => viewport.zoom("times", 1 / 1.5),
  "]": () => viewport.zoom("line", 1.5),
  "[": () => viewport.zoom("line", 1 / 1.5),
  0: () => viewport.showAll(),
  n: showOpening,
  ArrowLeft: () => viewport.pan(-0.15, 0),
  ArrowRight: () => viewport.pan(0.15, 0),
  ArrowUp: () => viewport.pan(0, -0.15),
  ArrowDown: () => viewport.pan(0, 0.15),
  PageUp: () => viewport.pan(-0.9, 0),
  PageDown: () => viewport.pan(0.9, 0),
  Home: () => viewport.pan(-Infinity, 0),
  End: () => viewport.pan(Infinity, 0),
};

function press(key) {
  move(KEYS[key]);
  if (key === "n") moved = false;
}

function listenToDiagram() {
  for (const button of all("[data-keystroke]")) button.addEventListener("click", () => press(button.dataset.keystroke));
  canvas.addEventListener("keydown", (event) => {
    const shortcut = event.metaKey || event.ctrlKey !== event.altKey; // both together are AltGr, which types [ and ]
    if (shortcut || !Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    press(event.key);
  });
  canvas.addEventListener("wheel", turnWheel, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    if (event.isPrimary) fingers.clear();
    fingers.set(event.pointerId, event);
    if (fingers.size > 1) return abandonDrag();
    drag = { x: event.clientX, y: event.clientY, far: false, gesture: pointer.grab(event) };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (fingers.size === 2 && fingers.has(event.pointerId)) return pinch(event);
    if (!drag) return hover(event);
    fingers.set(event.pointerId, event);
    const [across, down] = [drag.x - event.clientX, drag.y - event.clientY];
    if (!drag.far && Math.hypot(across, down) < (event.pointerType === "touch" ? 10 : 4)) return;
    Object.assign(drag, { x: event.clientX, y: event.clientY, far: true });
    if (drag.gesture) return drag.gesture.move(event);
    canvas.classList.add("dragging");
    move(() => viewport.pan(across / viewport.width, down / viewport.height));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!drag || drag.far) return drag?.gesture?.drop(event);
    const shape = pointedAt(event);
    if (pointer.click(shape, event)) return;
    const entry = `.entries[data-of="${shownView}"] [data-key="${shape?.dataset.key}"]`;
    const train = shape?.dataset.key ? "" : (shape?.dataset.train ?? "");
    const line = trainLine(train);
    seek(line && trainLine(nameOf(line)) === line ? nameOf(line) : train);
    document.querySelector(entry)?.scrollIntoView({ block: "nearest" });
    document.querySelector(entry)?.click();
  });
  canvas.addEventListener("lostpointercapture", (event) => {
    if (event.target !== canvas && canvas.hasPointerCapture(event.pointerId)) return; // a finger's passes on to the canvas
    fingers.delete(event.pointerId);
    abandonDrag();
  });
  canvas.addEventListener("touchmove", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
  canvas.addEventListener("pointerleave", () => hover(null));
  scroller.addEventListener("input", () => {
    const seconds = viewport.times[1] - viewport.times[0];
    move(() => viewport.showTimes(viewport.start + Number(scroller.value) + seconds / 2, seconds));
  });
}

function abandonDrag() {
  drag?.gesture?.end();
  drag = null;
  canvas.classList.remove("dragging");
}

// Two fingers move the diagram, and zoom each axis along which they are apart.
function pinch(event) {
  const before = [...fingers.values()].map((finger) => viewport.locate(finger));
  const after = [...fingers.set(event.pointerId, event).values()].map((finger) => viewport.locate(finger));
  const [gap, middle] = [([a, b], i) => Math.abs(a[i] - b[i]), ([a, b], i) => (a[i] + b[i]) / 2];
  const lengths = [viewport.width, viewport.height];
  move(() => {
    ["times", "line"].forEach((axis, i) => {
      if (Math.min(gap(before, i), gap(after, i)) > 40) viewport.zoom(axis, gap(after, i) / gap(before, i), clamp(middle(before, i) / lengths[i], 0, 1));
    });
    viewport.pan(...lengths.map((length, i) => (middle(before, i) - middle(after, i)) / length));
  });
}

// The plain wheel is left to scroll the page.
function turnWheel(event) {
  const [x, y] = viewport.locate(event);
  const turn = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
  const factor = Math.exp(-clamp(turn, -40, 40) / 120);
  const zooming = event.ctrlKey || event.metaKey;
  if (zooming && event.shiftKey) move(() => viewport.zoom("line", factor, clamp(y / viewport.height, 0, 1)));
  else if (zooming) move(() => viewport.zoom("times", factor, clamp(x / viewport.width, 0, 1)));
  else if (event.shiftKey) move(() => viewport.pan(turn / viewport.width, 0));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move(() => viewport.pan(event.deltaX / viewport.width, 0));
  else return;
  event.preventDefault();
}

function listenToLists() {
  const entryOf = (event) => event.target.closest(".entries [data-trains]");
  document.addEventListener("click", (event) => entryOf(event) && choose(entryOf(event)));
  document.addEventListener("keydown", (event) => {
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
    if (!entryOf(event) || !Object.hasOwn(steps, event.key)) return;
    event.preventDefault();
    const entries = visibleEntries(event.target.closest(".entries"));
    const next = entries[clamp(entries.indexOf(event.target) + steps[event.key], 0, entries.length - 1)];
    next.focus();
    choose(next);
  });
  find.addEventListener("input", () => seek(find.value));
  find.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    const line = trainLine(find.value.trim());
    if (line) move(() => reveal(line, 3 * 3600));
    else if (soughtRows.length) move(() => viewport.showLine(middleOf(soughtRows[0]), viewport.line[1] - viewport.line[0]), false);
  });
  addEventListener("keydown", (event) => event.key === "Escape" && seek(""));
}

// The alarm that only the browser can raise. It takes the place of the badge, for as long as there is a `reason`.
function distrust(headline, reason) {
  if ((byId("alarm")?.textContent ?? "") === reason) return;
  for (const element of all("#alarm, #distrust")) element.remove();
  byId("status").hidden = Boolean(reason);
  document.title = (reason ? "ALARM: " : "") + TITLE;
  if (!reason) return;
  byId("notices").before(make("p", { id: "alarm", class: "notice alarm", role: "alert" }, reason));
  byId("status").after(make("p", { id: "distrust", class: "status unknown" }, headline));
}

function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

// Takes up the diagram that is on the canvas now. What the user has moved into sight stays there.
function mount(view, sight = moved && viewport) {
  viewport = new Viewport(canvas.querySelector("svg"));
  byId("to-now").hidden = Number.isNaN(viewport.now);
  canvas.style.setProperty("--names", `${(NAME + 2) * viewport.places.filter(({ signalled }) => signalled).length + 60}px`);
  showView(view);
  showOpening();
  if (sight) {
    const [[from, to], [top, bottom]] = [sight.times, sight.line];
    viewport.showTimes((from + to) / 2, to - from);
    viewport.showLine((top + bottom) / 2, bottom - top);
    moved = true;
  } else if (!settings.refresh) showDisruption();
  fit();
}

scroller.tabIndex = -1; // the diagram's own keys do the same
listenToDiagram();
listenToLists();
new ResizeObserver(() => matchMedia("print").matches || fit((size = [canvas.clientWidth, canvas.clientHeight]))).observe(canvas);
addEventListener("beforeprint", () => fit(PRINT_SIZE));
addEventListener("afterprint", () => fit());
