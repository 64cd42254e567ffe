// The line to the server. The tab owns its question; the server answers with the parts of the page that have changed.

const TOKEN = new URLSearchParams(location.search).get("token");
const TAB = crypto.randomUUID();
const PATIENCE = 8000; // milliseconds without an answer, after which the connection counts as lost

class Refusal extends Error {}

class Link {
  // `show` gets each reply. The question outlasts a reload, and a restart of the desk on the same port.
  constructor(show) {
    this.show = show;
    this.question = JSON.parse(sessionStorage.getItem(settings.desk)) ?? { steps: JSON.parse(settings.steps) };
    this.seen = 0;
    this.seated = this.asking = false;
    this.queue = Promise.resolve();
    this.wake = () => {};
  }

  async post(action, data = {}, keepalive = false) {
    let status = 0;
    try {
      const response = await fetch(action, {
        method: "POST",
        headers: { Authorization: `Bearer ${TOKEN}`, "Content-Type": "application/json" },
        body: JSON.stringify({ tab: TAB, seen: this.seen, ...data }),
        signal: AbortSignal.timeout(PATIENCE),
        keepalive,
      });
      status = response.status;
      const reply = await response.json();
      if (!response.ok) throw new Refusal(reply.error);
      return reply;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      const stale = "What you see cannot be relied on.";
      if (status === 403) {
        const remedy = "Open the new address that it has printed; in this tab, your events are kept.";
        distrust("The desk was restarted", `ALARM: the desk has been restarted, and this tab's token no longer holds. ${stale} ${remedy}`);
      } else distrust("No connection", `ALARM: the connection to the desk is lost. ${stale}`);
      throw new Error("the desk does not answer");
    }
  }

  // Changes of the question take their turns, so each builds on the last that was accepted.
  ask(change = (question) => question) {
    const asked = this.queue.then(async () => {
      const question = await change(this.question);
      this.asking = true;
      const reply = await this.post("ask", question).finally(() => (this.asking = false));
      [this.question, this.seated] = [question, true];
      sessionStorage.setItem(settings.desk, JSON.stringify(question));
      this.take(reply);
      this.wake();
    });
    this.queue = asked.catch(() => {});
    return asked;
  }

  take(reply) {
    if (reply.version < this.seen) return; // it has been overtaken
    if (reply.version === this.seen) reply.parts = {};
    this.seen = reply.version;
    this.hurry = reply.busy ? 0 : reply.behind ? 100 : 500;
    this.show(reply);
  }

  async keepUp(refused) {
    for (;;) {
      try {
        if (this.seated) {
          const reply = await this.post("poll");
          if (reply.unseated) [this.seated, this.hurry] = [false, 0];
          else if (this.asking) this.hurry = 500; // the answer to that brings these parts too
          else this.take(reply);
        } else await this.ask();
      } catch (error) {
        this.hurry = 500;
        if (error instanceof Refusal) {
          refused(error); // what was kept no longer fits, so its last step goes
          this.question = { steps: this.question.steps.slice(0, -1) };
        }
      }
      if (this.hurry) await new Promise((resolve) => setTimeout((this.wake = resolve), this.hurry));
    }
  }
}
