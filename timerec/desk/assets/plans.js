// Service plans. The server searches for one, and the tab then adds it to its events as a single step.

let planSearch = null; // the latest that this tab has begun
const isPlan = (step) => step.some((event) => event.plan);

function showPlanSearch(words) {
  byId("planning").hidden = !words;
  byId("planning-words").textContent = words;
}

// `wishes` may have the stations to `avoid`, or say that it `withdraws` the plan in force.
async function findPlan(wishes = {}) {
  const search = (planSearch = {});
  await link.queue;
  const asked = link.question.steps;
  // No station has been told of a plan that is still a trial, so the next one takes its place.
  const steps = live ? asked.filter((step) => !isPlan(step)) : asked;
  const avoid = wishes.avoid ?? link.question.avoid ?? [];
  byId("refusal").hidden = true;
  if (find.value) seek("");
  showPlanSearch(wishes.withdraws ? "Finding what must stay of the plan…" : "Searching for a plan…");
  try {
    let reply = await link.post("plan", { steps, avoid, withdraws: Boolean(wishes.withdraws) });
    while (!reply.finding && planSearch === search) reply = await link.post("finding");
    if (planSearch !== search) return;
    await change((question) => {
      if (JSON.stringify(question.steps) !== JSON.stringify(asked)) throw new Error("the events have changed during the search for a plan; ask again");
      return { ...question, ...reply, avoid };
    });
  } catch (error) {
    if (planSearch === search) refuse(error);
  }
  if (planSearch === search) showPlanSearch("");
}

const planChoice = () => action("Find a plan", () => findPlan());

function protect(train) {
  addStep([{ train, runs: true }]).then(() => findPlan(), refuse);
}

byId("planning-stop").addEventListener("click", () => link.post("stop").catch(refuse));
document.addEventListener("click", ({ target }) => {
  const { plan, avoid, allow } = target.closest("button")?.dataset ?? {};
  const avoided = () => link.question.avoid ?? [];
  if (plan) findPlan({ withdraws: plan === "withdraw" });
  if (avoid) findPlan({ avoid: [...avoided(), avoid] });
  if (allow) findPlan({ avoid: avoided().filter((place) => place !== allow) });
});
