// A form for every event. A field is its key in the event, its label, its type, and whether it may stay empty.

const TRAIN = ["train", "Train", "train"];
const TRACK = ["resource", "Section or station", "track"];
const PERIOD = [["from", "From", "time"], ["to", "To", "end", true]];
const TIME = ["time", "Time", "time"];
const NAMED = ["track", "Track", "name"];
const CORRECT = ["correct", "It corrects an earlier report", "flag", true];
const ALL_TRACKS = ["tracks", "All tracks between the two stations", "all", true];
const FORMS = {
  delay: ["A train is late", TRAIN, ["place", "Station", "call", true], ["delay", "Delay", "duration"]],
  expected: ["A train is not expected before a time", TRAIN, ["place", "Station", "call", true], ["expected", "Time", "time"]],
  arrived: ["A train has arrived", TRAIN, ["arrived", "Station", "call"], TIME, CORRECT],
  departed: ["A train has departed", TRAIN, ["departed", "Station", "call"], TIME, CORRECT],
  entered: ["A train has entered a resource", TRAIN, ["resource", "Resource", "text"], TIME, CORRECT],
  stands: ["A train has failed", TRAIN, ["stands", "Station or section", "position"]],
  cancelled: ["Cancel a train", TRAIN],
  ends: ["End a train early", TRAIN, ["ends", "Station", "call"]],
  starts: ["Start a train further on", TRAIN, ["starts", "Station", "call"]],
  skips: ["Run a train through a stop", TRAIN, ["skips", "Station", "call"]],
  turn: ["Turn a train back short", TRAIN, ["ends", "Station", "call"], ["becomes", "Becomes train", "successor"], ["after", "Turnaround", "duration", true]],
  resumes: ["Run a train in two parts", TRAIN, ["ends", "Ends at", "call"], ["resumes", "Runs again from", "call"]],
  becomes: ["Give a train's vehicles to another", TRAIN, ["becomes", "Becomes train", "train"]],
  runs: ["Protect a train from plans", TRAIN],
  add: ["Run an extra train", ["id", "Name", "text"], ["category", "Category", "category"], ["enters", "Enters at", "time"], ["from", "From station", "station"], ["to", "To station", "station"]],
  path: ["Find a path for an extra train", ["id", "Name", "text", true], ["category", "Category", "category"], ["speed", "Top speed in km/h", "number", true], ["from", "From station", "station"], ["to", "To station", "station"], ["earliest", "Leaves no sooner than", "time"], ["latest", "Leaves no later than", "time"]],
  close: ["Close track", TRACK, ...PERIOD, ALL_TRACKS],
  slow: ["Restrict the speed", TRACK, ...PERIOD, ["speed", "Speed in km/h", "number"]],
  tracks: ["Close some tracks of a station", ["resource", "Station", "station"], ["tracks", "Tracks closed", "number"], ...PERIOD],
  named: ["Close one named track", ["resource", "Station", "station"], NAMED, ...PERIOD],
  reopened: ["Reopen track", TRACK, ["reopened", "Time", "time"], ["only", "What ends", "ending", true], ["track", "Only the named track", "name", true], ALL_TRACKS],
  track: ["Send a train to a track", TRAIN, ["place", "Station", "call"], NAMED],
  before: ["Let one train go before another", TRAIN, ["before", "Goes before train", "train"], TRACK],
  waits_for: ["Hold a connection", TRAIN, ["waits_for", "Waits for train", "train"], ["place", "Station", "call"], ["after", "Time to change", "duration", true]],
  leaves_without: ["Break a connection", TRAIN, ["leaves_without", "Leaves without train", "train"], ["place", "Station", "call"]],
  json: ["Any events, as JSON lines", ["lines", "JSON lines", "lines"]],
};
const TICKED = { flag: true, all: "all" }; // what a box of that type says
const ENDINGS = { closure: "The closure", restriction: "The speed restriction", "": "Both" };
const HINTS = { time: "such as 9:05", end: "without it, until further notice", duration: "minutes, or such as 1h30m or 90s", lines: '{"train": "A", "delay": "5m"}' };
const [dialog, kind, fields] = ["dialog", "kind", "fields"].map(byId);
let sending = false;
let typedIn = false; // whether the next diagram is for an event from the form, which may be about any time of the day

function suggestions(type) {
  const stations = handles.stations.map((station) => station.place);
  const typed = (key) => byId(`field-${key}`)?.value.trim();
  const calls = callsOf(typed("train")).map((call) => call.place);
  return {
    train: [...new Set(handles.trains.map((train) => numberOf(train.id)))],
    call: calls.length ? calls : stations,
    position: [...calls, ...calls.slice(1).map((place, i) => `${calls[i]}-${place}`)],
    successor: successors(typed("train"), typed("ends")),
    name: handles.stations.find(({ place }) => place === (typed("place") ?? typed("resource")))?.names ?? [],
    station: stations,
    track: [...handles.sections.flat().flatMap((track) => track.names), ...stations],
    category: handles.categories,
  }[type];
}

function field([key, label, type, optional], value) {
  if (type === "ending") {
    const options = Object.entries(ENDINGS).map(([value, words]) => make("option", { value }, words));
    return make("div", {}, make("label", { for: `field-${key}` }, label), make("select", { id: `field-${key}` }, ...options));
  }
  const input = make(type === "lines" ? "textarea" : "input", { id: `field-${key}`, name: key, autocomplete: "off" });
  Object.assign(input, { required: !optional, value: value ?? "", placeholder: [optional && "optional", HINTS[type]].filter(Boolean).join("; ") });
  if (type in TICKED) return make("label", { class: "flag" }, Object.assign(input, { type: "checkbox", checked: Boolean(value) }), ` ${label}`);
  if (type === "number") Object.assign(input, { type: "number", step: "any" });
  const list = make("datalist", { id: `list-${key}` });
  if (suggestions(type)) input.setAttribute("list", list.id);
  input.addEventListener("focus", () => list.replaceChildren(...(suggestions(type) ?? []).map((value) => make("option", { value }))));
  return make("div", {}, make("label", { for: input.id }, label), input, list);
}

function showFields(values) {
  const withdraw = ["json", "path"].includes(kind.value) ? [] : [["withdraw", "Withdraw it: it was sent by mistake", "flag", true]];
  fields.replaceChildren(...[...FORMS[kind.value].slice(1), ...withdraw].map((each) => field(each, values[each[0]])));
  byId("form-error").hidden = true;
  byId("paths").replaceChildren();
  byId("try").textContent = kind.value === "path" ? "Find paths" : "Try it";
}

function openForm(name, values) {
  if (name) kind.value = name;
  showFields(values);
  dialog.showModal();
  if (name) all("input", fields).find((input) => !input.value)?.focus();
}

function eventsOfForm() {
  const event = {};
  for (const [key, , type] of FORMS[kind.value].slice(1)) {
    const input = byId(`field-${key}`);
    const text = input.value.trim();
    if (type === "lines") return text.split(/\s*\n\s*/).map((line) => JSON.parse(line));
    if (type in TICKED ? !input.checked : !text) continue;
    if (["time", "end"].includes(type) && /^\d+$/.test(text)) throw new Error(`${input.labels[0].textContent}: write a clock time, such as 9:05`);
    const bare = type === "duration" && /^[\d.]+$/.test(text);
    event[key] = TICKED[type] ?? (type === "number" ? Number(text) : bare ? `${text}m` : text);
  }
  const whole = { add: { add: event }, cancelled: { ...event, cancelled: true }, runs: { ...event, runs: true } }[kind.value] ?? event;
  return [byId("field-withdraw")?.checked ? { ...whole, withdraw: true } : whole];
}

async function tryEvents(events) {
  typedIn = true;
  await addStep(events);
  dialog.close();
}

// One request at a time. A refusal is shown in the form.
async function send(request) {
  if (sending) return;
  sending = byId("form-error").hidden = true;
  try {
    await request();
  } catch (error) {
    typedIn = false;
    Object.assign(byId("form-error"), { hidden: false, textContent: `Nothing was changed: ${error.message}` });
  }
  sending = false;
}

kind.append(...Object.entries(FORMS).map(([value, [words]]) => make("option", { value }, words)));
kind.addEventListener("change", () => showFields({ train: byId("field-train")?.value }));
byId("add").addEventListener("click", () => openForm(null, { train: trainLine(find.value.trim())?.dataset.train }));
byId("back").addEventListener("click", () => dialog.close());
byId("form").addEventListener("submit", (event) => {
  event.preventDefault();
  send(() => (kind.value === "path" ? showPaths(eventsOfForm()[0]) : tryEvents(eventsOfForm())));
});
