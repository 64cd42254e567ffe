// The paths for an extra train, in its form. The one that is chosen becomes a step like any other.

async function showPaths(wish) {
  const [list, asked] = [byId("paths"), JSON.stringify(link.question.steps)];
  const searching = make("p", {}, "Searching for paths…");
  list.replaceChildren(searching);
  try {
    const { paths, notes } = await link.post("paths", { steps: link.question.steps, wish });
    if (!searching.isConnected) return; // the form has been changed meanwhile
    const choices = paths.map(({ words, events }) => {
      const choice = make("button", { type: "button", class: "action" }, words);
      choice.addEventListener("click", () => {
        send(() => {
          if (JSON.stringify(link.question.steps) !== asked) throw new Error("the events have changed since these paths were found; ask again");
          return tryEvents(events);
        });
      });
      return choice;
    });
    list.replaceChildren(...choices, ...notes.map((note) => make("p", {}, note)));
    choices[0]?.focus();
  } finally {
    searching.remove();
  }
}

fields.addEventListener("input", () => byId("paths").replaceChildren());
