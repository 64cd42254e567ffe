// The part of the diagram that is in sight. Shapes keep the coordinates they were drawn with, and one transform
// zooms them; text must keep its size, so it is placed anew.

const settings = document.body.dataset;
const DAY = 86400;
const NAME = 12; // pixels: the height of a row's label
const ORDER_MARK = 4; // pixels from its middle
const NARROW = 600; // pixels; below this, the names get a third of the width at most
const numberOf = (train) => train.replace(/@\d\d-\d\d$/, ""); // over several days, an id has its date
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function clock(time, withSeconds = true) {
  const whole = Math.max(0, Math.round(time));
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}` + (withSeconds ? `:${two(whole)}` : "");
}

// What the clocks show, as they may have been changed since the timetable's first day.
const local = (time) => time + ((viewport.shifts.findLast(([from]) => from <= time) ?? viewport.shifts[0])?.[1] ?? 0);
const dayOf = (time) => Math.floor(Math.max(0, local(time)) / DAY);

// A moment as it is said: 7:05, or 3:20 tomorrow.
function spoken(time, now = viewport.now || 0, withSeconds = false) {
  const days = dayOf(time) - dayOf(now);
  const far = days > 0 ? ` in ${days} days` : `, ${-days} days ago`;
  return clock(local(time) % DAY, withSeconds) + ({ "-1": " yesterday", 0: "", 1: " tomorrow" }[days] ?? far);
}

// Labels in order, moved apart by the least that lets each be read.
function spread(ys, low, high) {
  const gap = Math.min(NAME, (high - low) / Math.max(1, ys.length - 1));
  const mean = (group) => group.reduce((a, b) => a + b) / group.length;
  const groups = [];
  ys.forEach((y, i) => {
    groups.push([y - i * gap]);
    while (groups.length > 1 && mean(groups.at(-2)) > mean(groups.at(-1))) groups.push(groups.splice(-2).flat());
  });
  return groups.flatMap((group) => group.map(() => clamp(mean(group), low, high - gap * (ys.length - 1)))).map((first, i) => first + i * gap);
}

// A range of that size around `middle`, moved to lie within low..high.
function within(middle, size, low, high) {
  const length = Math.min(size, high - low);
  const first = clamp(middle - length / 2, low, high - length);
  return [first, first + length];
}

class Viewport {
  constructor(svg) {
    this.svg = svg;
    this.plot = svg.querySelector(".plot");
    const drawn = (name) => Number(this.plot.getAttribute(name));
    [this.gutter, this.top, this.depth] = [drawn("x"), Number(settings.axis), drawn("height")];
    [this.start, this.end] = [drawn("data-start"), drawn("data-end")];
    this.now = Number(this.plot.dataset.now); // NaN without a clock
    this.shifts = JSON.parse(this.plot.dataset.shifts ?? "[]");
    this.secondsPerUnit = (this.end - this.start) / drawn("width");
    this.places = all(".places text", svg).map((text) => ({ text, name: text.textContent, y: Number(text.dataset.y), signalled: text.matches(".loop, .stop") }));
    this.left = this.gutter;
    this.rows = all(".rows rect:not(.branch)", svg);
    this.backdrop = all(".data > path", svg).map((path) => this.shapeOf(path));
    this.layers = new Map();
    this.shapes = [];
    // Browsers lay out what is inside a hidden group too, so each element is hidden on its own until it is in sight.
    for (const element of all("[data-view] > *", svg)) element.setAttribute("display", "none");
    this.times = [this.start, this.end];
    this.line = [0, this.depth];
    this.takeTitles(svg);
  }

  takeTitles(root) {
    for (const title of all("title", root)) {
      title.parentNode.dataset.title = title.textContent;
      title.remove(); // or the browser would show a second tooltip
    }
  }

  // Puts further paths into the layer on show, in place of those that were put there before.
  setMarks(layer, markup) {
    const group = layer.querySelector("g") ?? layer.appendChild(document.createElementNS(this.svg.namespaceURI, "g"));
    group.innerHTML = markup;
    this.takeTitles(group);
    this.shapes = [...this.shapes.filter(({ path }) => path.isConnected), ...all("path", group).map((path) => this.shapeOf(path))];
  }

  // A path's lines, as [seconds, y] points.
  linesOf(path) {
    const point = (text) => [this.start + parseFloat(text) * this.secondsPerUnit, Number(text.slice(text.indexOf(",") + 1))];
    return path.getAttribute("d").split("M").slice(1).map((line) => line.split(" ").map(point));
  }

  // A path with its lines, and its period. Most of a day's trains are out of sight, so their lines are read when needed.
  shapeOf(path) {
    const d = path.getAttribute("d");
    let lines = null;
    const read = () => (lines ??= this.linesOf(path));
    const forwards = path.matches(".train, .planned, .ahead, .assumed, .former");
    const times = forwards ? [d.slice(1), d.slice(d.lastIndexOf(" ") + 1)].map((text) => this.start + parseFloat(text) * this.secondsPerUnit) : read().flat().map(([time]) => time);
    return { path, period: [Math.min(...times), Math.max(...times)], get lines() { return read(); } };
  }

  showLayer(view) {
    for (const shape of this.shapes) this.putAway(shape, true);
    if (!this.layers.has(view)) {
      const labels = all(`.labels [data-view="${view}"] text`, this.svg);
      const shapes = all(`.data [data-view="${view}"] path`, this.svg).map((path) => this.shapeOf(path));
      shapes.filter(({ path }) => path.matches(".train, .bars, .conflict")).forEach((shape, i) => (shape.label = labels[i]));
      this.layers.set(view, shapes);
    }
    this.shapes = this.layers.get(view);
  }

  resize(width, height) {
    const narrow = width < NARROW;
    this.left = narrow ? Math.min(this.gutter, Math.round(width / 3)) : this.gutter;
    this.leader = narrow ? 10 : 20;
    for (const { text, name } of this.places) {
      const letters = narrow ? Math.floor((this.left - 12) / (text.matches(".loop") ? 6.6 : 6)) : Infinity; // a loop's is bold
      text.setAttribute("x", this.left - this.leader - 2);
      text.textContent = name.length > letters ? `${name.slice(0, letters - 1).trimEnd()}…` : name;
    }
    this.svg.classList.toggle("narrow", narrow);
    this.svg.querySelector(".times").setAttribute("transform", `translate(${this.left} ${this.top - 8})`);
    [this.width, this.height] = [Math.max(40, width - this.left - (narrow ? 2 : 16)), Math.max(40, height - this.top - 2)];
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    setAttributes(this.plot, { x: this.left, width: this.width, height: this.height });
    setAttributes(this.svg.querySelector(".places"), { width: this.left, height: this.height });
  }

  showTimes(middle, seconds) {
    this.times = within(middle, Math.max(seconds, 10), this.start, this.end);
  }

  showLine(middle, depth) {
    this.line = within(middle, Math.max(depth, 20), 0, this.depth);
  }

  showAll() {
    [this.times, this.line] = [[this.start, this.end], [0, this.depth]];
  }

  // Zooms so that what lies at the share `at` of the axis stays there.
  zoom(axis, factor, at = 0.5) {
    const [first, last] = this[axis];
    const size = Math.max((last - first) / factor, axis === "times" ? 10 : 20);
    const middle = first + at * (last - first) + (0.5 - at) * size;
    axis === "times" ? this.showTimes(middle, size) : this.showLine(middle, size);
  }

  // Moves by shares of what is in sight.
  pan(across, down) {
    const [[from, to], [top, bottom]] = [this.times, this.line];
    this.showTimes((from + to) / 2 + across * (to - from), to - from);
    this.showLine((top + bottom) / 2 + down * (bottom - top), bottom - top);
  }

  x(time) {
    return ((time - this.times[0]) / (this.times[1] - this.times[0])) * this.width;
  }

  y(drawn) {
    return ((drawn - this.line[0]) / (this.line[1] - this.line[0])) * this.height;
  }

  // Where a pointer is, in pixels of the plot.
  locate(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    return [event.clientX - left - this.left, event.clientY - top - this.top];
  }

  // From pixels of the plot back to [seconds, y].
  unproject(x, y) {
    const [[from, to], [top, bottom]] = [this.times, this.line];
    return [from + (x / this.width) * (to - from), top + (y / this.height) * (bottom - top)];
  }

  describe(x, y) {
    const [time] = this.unproject(x, y);
    const here = (row) => this.y(row.y.baseVal.value) <= y && y < this.y(row.y.baseVal.value + row.height.baseVal.value);
    return [spoken(time, undefined, true), this.rows.filter(here).map((row) => row.dataset.name).join(" / ")].filter(Boolean).join(", ");
  }

  // The train line within a few pixels, if any: a thin line is hard to hit exactly. An order's mark lies over the lines.
  nearestTrain(x, y, reach) {
    return this.nearest(".order", x, y, ORDER_MARK) ?? this.nearest(".train, .stay", x, y, reach);
  }

  nearest(selector, x, y, reach) {
    let [nearest, least] = [null, reach];
    for (const { path, lines } of this.shapes.filter((shape) => !shape.away && shape.path.matches(selector))) {
      for (const line of lines) {
        for (let i = 1; i < line.length; i++) {
          const [ax, ay] = [this.x(line[i - 1][0]) - x, this.y(line[i - 1][1]) - y];
          const [dx, dy] = [this.x(line[i][0]) - x - ax, this.y(line[i][1]) - y - ay];
          const along = clamp(-(ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0, 1);
          const distance = Math.hypot(ax + along * dx, ay + along * dy);
          if (distance < least) [nearest, least] = [path, distance];
        }
      }
    }
    return nearest;
  }

  draw() {
    const across = this.x(this.start + this.secondsPerUnit) - this.x(this.start);
    const down = this.y(1) - this.y(0);
    const transform = (selector, matrix) => this.svg.querySelector(selector).setAttribute("transform", `matrix(${matrix})`);
    transform(".data", [across, 0, 0, down, this.x(this.start), this.y(0)]);
    transform(".rows", [(this.width * this.secondsPerUnit) / (this.end - this.start), 0, 0, down, 0, this.y(0)]);
    for (const part of all(".rows, .places", this.svg)) part.classList.toggle("coarse", down * this.plot.dataset.block < 1);
    this.hideWhatIsAway();
    this.drawTimes();
    this.drawPlaces();
    this.drawLabels();
  }

  // The browser would lay out every shape of the day again at each step of a zoom.
  hideWhatIsAway() {
    for (const shape of [...this.backdrop, ...this.shapes]) {
      this.putAway(shape, this.x(shape.period[1]) < -10 || this.x(shape.period[0]) > this.width + 10);
    }
  }

  putAway(shape, away) {
    if (away === shape.away) return;
    shape.away = away;
    for (const element of [shape.path, shape.label]) element?.setAttribute("display", away ? "none" : "inline");
  }

  drawTimes() {
    const [from, to] = this.times;
    const least = ((this.width < NARROW / 2 ? 55 : 80) * (to - from)) / this.width;
    const ticks = settings.ticks.split(" ").map(Number);
    const step = ticks.find((tick) => tick >= least) ?? ticks.at(-1) * Math.ceil(least / ticks.at(-1));
    const axis = this.svg.querySelector(".times");
    const write = (time, words, style = "") => {
      const text = axis.appendChild(document.createElementNS(this.svg.namespaceURI, "text"));
      setAttributes(text, { x: Math.min(this.x(time), this.width + 2 - 3.2 * words.length), class: style });
      text.textContent = words;
    };
    const { now } = this;
    let [grid, day, free] = ["", dayOf(now || 0), -Infinity];
    axis.replaceChildren();
    for (let time = Math.max(0, Math.ceil(from / step) * step); time <= to; time += step) {
      grid += `M${Math.round(this.x(time)) + 0.5} 0V${this.height}`;
      const words = spoken(time, dayOf(time) === day ? time : now || 0, step < 60); // a day is named once
      const [x, half] = [this.x(time), 3.6 * words.length];
      if (Math.abs(x - this.x(now)) < 48 + half || x - half < free || x + half > this.width + 18) continue;
      write(time, words);
      [day, free] = [dayOf(time), x + half + 4];
    }
    if (from <= now && now <= to) write(now, `now ${spoken(now, now, true)}`, "now");
    this.svg.querySelector(".grid").setAttribute("d", grid);
  }

  // A station with signals always has its name, with a line to its row. The others have one if there is room.
  drawPlaces() {
    const inSight = this.places.filter(({ y }) => this.y(y) >= 0 && this.y(y) <= this.height);
    const named = inSight.filter(({ signalled }) => signalled);
    const taken = spread(named.map(({ y }) => this.y(y)), 6, this.height - 6);
    const shown = new Map(named.map((place, i) => [place, taken[i]]));
    const leaders = named.map(({ y }, i) => `M${this.left - this.leader},${taken[i]} ${this.left},${this.y(y)}`);
    for (const place of inSight.filter(({ signalled }) => !signalled)) {
      const at = this.y(place.y);
      if (at < 4 || at > this.height - 4 || taken.some((other) => Math.abs(other - at) < NAME - 1.5)) continue;
      taken.push(at);
      shown.set(place, at);
    }
    for (const place of this.places) setAttributes(place.text, shown.has(place) ? { y: shown.get(place), display: "inline" } : { display: "none" });
    this.svg.querySelector(".leader").setAttribute("d", leaders.join(""));
  }

  // Each label goes to the first free spot on the part of its shape that is in sight; a followed train's goes first.
  drawLabels() {
    const taken = [];
    const followed = (shape) => Number(shape.path.classList.contains("followed"));
    const labelled = this.shapes.filter(({ label, away }) => label && !away);
    // Among so many lines nobody could tell which a label belongs to.
    const dense = labelled.filter(({ path }) => !path.matches(".conflict")).length > Math.max(40, this.width / 9);
    for (const shape of labelled.sort((a, b) => followed(b) - followed(a))) {
      const half = shape.label.textContent.length * 3.8 + 3;
      const free = ([x, y]) => taken.every(([u, v, other]) => Math.abs(y - v) > 13 || Math.abs(x - u) > half + other);
      const spot = (followed(shape) || (!dense && taken.length < 200)) && this.spots(shape, half).find(free);
      if (spot) taken.push([...spot, half]);
      shape.label.classList.toggle("followed", followed(shape) === 1);
      setAttributes(shape.label, spot ? { x: spot[0], y: spot[1], display: "inline" } : { display: "none" });
    }
    this.svg.classList.toggle("dense", dense);
  }

  // Where the shape begins; or else beside it, from the middle of what is in sight outwards.
  spots({ lines }, half) {
    const [first, last] = [lines[0][0], lines[0].at(-1)];
    const inSight = ([x, y]) => x >= 0 && x <= this.width && y >= 0 && y <= this.height;
    const start = [[this.x(first[0]), this.y(first[1])]].filter(inSight);
    const before = start.map(([x, y]) => [x, y + (last[1] >= first[1] ? -10 : 10)]);
    const between = (a, b) => [this.x((a[0] + b[0]) / 2), this.y((a[1] + b[1]) / 2)];
    const along = lines.flatMap((line) => line.slice(1).map((point, i) => between(line[i], point))).filter(inSight);
    const shares = along.length ? [0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95] : [];
    const beside = shares.map((share) => along[Math.floor(share * along.length)]).map(([x, y]) => [x + half + 2, y]);
    return [...before, ...beside].map(([x, y]) => [clamp(x, half, this.width - half), clamp(y, 7, this.height - 7)]);
  }
}
