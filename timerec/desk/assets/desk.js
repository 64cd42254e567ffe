// The desk: puts the server's parts on the page, and keeps the list of events.

const live = settings.mode === "live";
const link = new Link(show);
let waiting = {}; // parts that have come while the user holds the diagram
let chosen = ""; // the objective on show

function show(reply) {
  if (reply.parts.canvas) delete waiting.marks;
  Object.assign(waiting, reply.parts);
  distrust(...reply.alarm);
  if (byId("loop").textContent !== reply.about) byId("loop").textContent = reply.about;
  byId("stop").hidden = !reply.busy;
  byId("undo").disabled = !link.question.steps.length;
  document.body.dataset.busy = reply.busy;
  const { handles: grips, canvas: picture, marks, next, trouble, ...rest } = waiting;
  const held = Boolean(picture && drag);
  document.body.classList.toggle("pending", reply.pending || held);
  if (held) return;
  waiting = {};
  handles = grips ?? handles;
  awaited = next ?? awaited;
  if (next) showQuickChoices();
  for (const [name, content] of Object.entries(rest)) showPart(name, content);
  if (picture) {
    canvas.innerHTML = picture;
    tip.hidden = true;
    mount(0);
    if (typedIn) showWhatMoved();
    if (sketched) sketch(...sketched);
    canvas.dataset.drawn = reply.version;
    lookInto(sought).catch(() => {}); // a lost connection raises its own alarm
  }
  if (trouble !== undefined && !settings.trouble) openOnDisruption(trouble);
  if (marks) {
    swaps = marks.swaps;
    viewport.setMarks(layer(), marks.paths);
  }
  if (marks || rest.instructions || rest.late) seek(find.value);
}

// Only the first answer's is taken, or the view would jump at every event.
function openOnDisruption(begins) {
  settings.trouble = begins ?? "none";
  if (moved) return;
  showOpening();
  showDisruption();
  draw();
}

function showWhatMoved() {
  typedIn = false;
  const before = viewport.shapes.filter(({ path }) => path.matches(".former"));
  if (!before.length || before.some(({ away }) => !away)) return;
  const seconds = viewport.times[1] - viewport.times[0];
  move(() => viewport.showTimes(Math.min(...before.map(({ period }) => period[0])) + 0.4 * seconds, seconds));
}

function showPart(name, content) {
  if (name === "choice") objective.value = chosen = content;
  else if (name === "confirmable") showConfirmable(content);
  else if (name === "trial") document.body.classList.toggle("trial", !(byId("trial").hidden = !content));
  else {
    // The keyboard stays where it was, or as near as it can.
    const [part, buttons] = [byId(name), () => all("button", byId(name))];
    const focused = buttons().indexOf(document.activeElement);
    part.innerHTML = content;
    if (focused >= 0) (buttons()[focused] ?? buttons().at(-1) ?? byId("add")).focus({ preventScroll: true });
  }
}

// It is null until the trial has its first answer.
function showConfirmable(confirmable) {
  byId("confirm").disabled = !confirmable;
  byId("trial-state").textContent = confirmable === false ? "It has failed, and cannot be confirmed." : "Only you see it.";
}

function refuse(error) {
  Object.assign(byId("refusal"), { hidden: false, textContent: `Nothing was changed: ${error.message}` });
}

function change(how) {
  byId("refusal").hidden = true;
  return link.ask(how);
}

function addStep(events) {
  if (find.value) seek("");
  return change((question) => ({ ...question, steps: [...question.steps, events] }));
}

function attempt(events) {
  addStep(events).catch(refuse);
}

function undo(step) {
  if (step) change((question) => ({ ...question, steps: question.steps.filter((each) => each !== step) })).catch(refuse);
}

function chooseObjective(name) {
  change((question) => ({ ...question, objective: name })).catch((error) => {
    objective.value = chosen;
    refuse(error);
  });
}

async function download() {
  const events = [...(live ? (await link.post("stored")).events : []), ...link.question.steps.flat()];
  offerFile("events.jsonl", "application/jsonl", events.map((event) => `${JSON.stringify(event)}\n`));
}

async function confirmTrial(question) {
  await link.post("confirm", question);
  return { steps: [], avoid: question.avoid };
}

// The keyboard moves on at once, as the user may be typing elsewhere when the answer comes.
function endTrial(how) {
  byId("add").focus({ preventScroll: true });
  change(how).catch(refuse);
}

// A double click, or a key that is held down, would act again on whatever has moved into the button's place.
function actOnce(event) {
  const isAgain = event.type === "click" ? event.detail > 1 : event.repeat && event.key === "Enter";
  if (!isAgain || !event.target.closest(".action, #menu button")) return;
  event.preventDefault();
  event.stopPropagation();
}

for (const type of ["click", "keydown"]) addEventListener(type, actOnce, true);
const on = (id, act) => byId(id).addEventListener("click", act);
on("undo", () => undo(link.question.steps.at(-1)));
on("download", () => download().catch(refuse));
on("stop", () => link.post("stop").catch(refuse));
on("confirm", () => endTrial(confirmTrial));
on("discard", () => endTrial(() => ({ steps: [] })));
on("refusal", () => (byId("refusal").hidden = true));
objective.addEventListener("change", () => chooseObjective(objective.value));
document.addEventListener("click", ({ target }) => {
  const { event, undo: step } = target.closest("button")?.dataset ?? {};
  if (event) attempt([JSON.parse(event)]);
  if (step) undo(link.question.steps[step]);
  if (target.id === "resume") change().catch(refuse);
  const row = target.closest("#comparison tbody tr");
  if (row) chooseObjective(row.querySelector("th").textContent);
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") byId("refusal").hidden = true;
  const undoing = event.key === "z" && (event.ctrlKey || event.metaKey) && !event.target.matches("input, textarea");
  if (undoing && !event.repeat && !dialog.open && !logDialog.open) undo(link.question.steps.at(-1));
});
addEventListener("pagehide", () => link.post("stop", {}, true).catch(() => {}));
document.addEventListener("visibilitychange", () => link.wake());
if (matchMedia("(pointer: coarse)").matches) byId("tool").value = "view";
mount(0);
link.keepUp(refuse);
