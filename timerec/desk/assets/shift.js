// What only a desk on a database has: quick reports, acknowledging, the log and the handover sheet.

const [quick, logDialog] = ["quick", "log"].map(byId);
const MOVES = { a: "arrived", d: "departed" };
let awaited = []; // for each train, where it arrives and departs next, and which of the two comes first
let logRequest = 0;

// It is stored at once, as what has happened needs no trial.
async function reportNow(train, move, place) {
  byId("refusal").hidden = true;
  const { told } = await link.post("report", { train, move, place });
  byId("quick-said").textContent = told;
  link.wake();
}

// A number stands for both parts of its train. The one whose report is due first comes first.
function quickTrains() {
  const typed = quick.value.trim().toLowerCase();
  const isMeant = (...names) => names.some((name) => name.toLowerCase() === typed);
  const own = awaited.find(({ train, name }) => isMeant(train, numberOf(train), name));
  return awaited.filter((each) => each === own || (each.partOf && isMeant(numberOf(each.partOf))));
}

const quickTrain = () => quickTrains()[0];

function quickReport(move, next = quickTrain()) {
  if (!next?.[move ?? next.first]) return;
  reportNow(next.train, move ?? next.first, next[move ?? next.first]).catch(refuse);
  quick.value = "";
  showQuickChoices();
}

function showQuickChoices() {
  const next = quickTrain();
  const offer = ([key, move]) => {
    const words = `${move === "arrived" ? "Arrived at" : "Departed"} ${next[move]}`;
    const button = make("button", { type: "button", class: `action${move === next.first ? " main" : ""}` }, make("kbd", {}, key), ` ${words}`);
    button.addEventListener("click", () => (quickReport(move), quick.focus()));
    return button;
  };
  const offers = next ? Object.entries(MOVES).filter(([, move]) => next[move]).map(offer) : [];
  for (const other of quickTrains().slice(1, 2)) {
    const button = make("button", { type: "button", class: "action" }, `${other.name}: ${other.first === "arrived" ? "arrived at" : "departed"} ${other[other.first]}`);
    button.addEventListener("click", () => (quickReport(null, other), quick.focus()));
    offers.push(button);
  }
  byId("quick-choices").replaceChildren(...offers, quick.value.trim() && !next ? "No report is awaited from such a train." : "");
  if (quick.value) byId("quick-said").textContent = "";
}

const listedOKs = () => all("li:not([hidden]) > [data-acknowledge]");

function acknowledge(buttons) {
  link.post("acknowledge", { marks: buttons.map((button) => Number(button.dataset.acknowledge)) }).then(() => link.wake(), refuse);
}

// An order that the filter hides is not acknowledged with the others, and the filter says that it waits.
function sayWhatAwaitsOK() {
  const button = byId("acknowledge-all");
  if (!button) return;
  const [shown, hidden] = [listedOKs().length, all("li[hidden] > [data-acknowledge]").length];
  button.textContent = hidden ? `Acknowledge ${shown} shown` : `Acknowledge all ${shown}`;
  button.hidden = !shown;
  if (hidden) byId("instructions").querySelector(".filter span").append(` ${hidden} hidden ${hidden > 1 ? "need" : "needs"} an OK.`);
}

const logFilter = () => ({ train: byId("log-train").value.trim(), station: byId("log-station").value.trim() });

async function showLog() {
  const request = ++logRequest;
  const { html } = await link.post("log", logFilter()).catch((error) => ({ html: make("p", { class: "none" }, error.message).outerHTML }));
  if (request !== logRequest) return;
  byId("log-lines").innerHTML = html;
  byId("log-lines").scrollTop = byId("log-lines").scrollHeight;
}

function offerFile(name, type, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

quick.addEventListener("input", showQuickChoices);
quick.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !quickTrain()) return;
  const longer = (quick.value.trim() + event.key).toLowerCase();
  const move = !awaited.some(({ train }) => train.toLowerCase().startsWith(longer)) && MOVES[event.key.toLowerCase()];
  if (!move && event.key !== "Enter") return;
  event.preventDefault();
  quickReport(move || null);
});
document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.report) reportNow(...JSON.parse(button.dataset.report)).catch(refuse);
  if (button?.dataset.acknowledge) acknowledge([button]);
  if (button?.id === "acknowledge-all") acknowledge(listedOKs());
});
find.addEventListener("filtered", sayWhatAwaitsOK);
byId("log-open").addEventListener("click", () => {
  byId("log-stations").replaceChildren(...handles.stations.map(({ place }) => make("option", { value: place })));
  logDialog.showModal();
  showLog();
});
for (const name of ["train", "station"]) byId(`log-${name}`).addEventListener("input", showLog);
byId("log-save").addEventListener("click", () => link.post("log_csv", logFilter()).then(({ text }) => offerFile("log.csv", "text/csv", [text]), showLog));
byId("log-back").addEventListener("click", () => logDialog.close());
byId("handover").href = `handover?token=${TOKEN}`;
