// The page as a file: it holds all its schedules, and a live one reloads itself.

function switchTo(view) {
  showView(view);
  draw();
}

function showChoice() {
  objective.selectedIndex = shownView;
  for (const row of all("tr[data-of]")) row.setAttribute("aria-current", Number(row.dataset.of) === shownView);
}

// The view survives a reload in the history entry. It is kept in seconds, as the next page may cover other hours.
function remember() {
  const { times, line } = viewport;
  const scrolled = all("aside section").map((section) => section.scrollTop);
  const state = { schedule: objective.value, sought: find.value, focus: document.activeElement.id, scrolled };
  history.replaceState({ ...state, ...(moved && { times, line }) }, "");
}

function restore(state) {
  const kept = [...objective.options].find((option) => option.value === state.schedule);
  find.value = state.sought ?? "";
  mount(kept?.index ?? Number(settings.opening), state.times && state);
  filterEntries();
  all("aside section").forEach((section, i) => (section.scrollTop = state.scrolled?.[i] ?? 0));
  if (state.focus) byId(state.focus)?.focus({ preventScroll: true });
}

function reload() {
  if (drag) return setTimeout(reload, 500);
  remember();
  location.reload();
}

function watchTheLoop() {
  if (Date.now() < 1000 * settings.expires) return setTimeout(watchTheLoop, 500);
  const since = `This page has not been rewritten since ${spoken(viewport.now, viewport.now, true)}`;
  distrust("The loop is silent", `ALARM: the loop is silent. ${since}, and cannot be relied on.`);
}

canvas.addEventListener("viewchange", showChoice);
objective.addEventListener("change", () => switchTo(objective.selectedIndex));
for (const row of all("tr[data-of]")) row.addEventListener("click", () => switchTo(Number(row.dataset.of)));
restore(history.state ?? {});
addEventListener("beforeunload", remember);
if (settings.expires) watchTheLoop();
if (Number(settings.refresh) > 0) setTimeout(reload, 1000 * settings.refresh);
