// The second half of a double click must not answer the clip that follows.
const SETTLE_MS = 400;
const KEYS = { 1: "Q1", 2: "Q2", 3: "Q3", 4: "Q4", u: "unclear", b: "bad" };

class Desk {
  constructor(root, { key, quadrants }) {
    this.key = key;
    this.part = (id) => root.querySelector(`#${id}`);
    this.player = this.part("player");
    this.state = null;
    this.sounds = new Map();
    this.shown = null;
    this.answerable = false;
    this.busy = false;
    root.querySelector(".plane").append(...quadrants.map(quadrantButton));
    this.answers = [...root.querySelectorAll("[data-label]")];
    for (const button of this.answers) {
      button.onclick = (event) => event.detail < 2 && this.vote(button.dataset.label);
    }
    this.part("undo").onclick = (event) => event.detail < 2 && this.undo();
    this.onKey = (event) => this.handleKey(event);
    document.addEventListener("keydown", this.onKey, true);
    this.send("open");
  }

  close() {
    document.removeEventListener("keydown", this.onKey, true);
    this.player.pause();
    this.keepSounds([]);
  }

  handleKey(event) {
    const target = event.composedPath()[0];
    if (target.matches?.("input, textarea, select") || event.altKey) return;
    const key = event.key.toLowerCase();
    let action;
    if (key === "z" || key === "backspace") action = () => this.undo();
    else if (event.ctrlKey || event.metaKey) return;
    else if (key === " " && target !== this.player) action = () => this.togglePlay();
    else if (KEYS[key]) action = () => this.vote(KEYS[key]);
    else return;
    event.preventDefault();
    if (!event.repeat) action();
  }

  togglePlay() {
    if (this.player.paused) this.play();
    else this.player.pause();
  }

  play() {
    // A browser refuses sound before the first click or key; the play button is there for that.
    this.player.play().catch(() => {});
  }

  vote(label) {
    if (this.answerable) this.send("vote", { ticket: this.shown, label });
  }

  undo() {
    if (this.state?.undo_ticket) this.send("undo", { ticket: this.state.undo_ticket });
  }

  request(route, fields) {
    return post(`desk/${route}`, { key: this.key, ...fields });
  }

  // The page moves on only once the server has answered, and so has stored the vote.
  async send(route, fields) {
    if (this.busy) return;
    this.busy = true;
    this.drawButtons();
    try {
      this.state = await (await this.request(route, fields)).json();
      this.showProblem("");
      this.draw(route !== "open");
    } catch (error) {
      this.showProblem(error.message);
    }
    this.busy = false;
    this.drawButtons();
  }

  showProblem(message) {
    this.part("problem").textContent = message;
    this.part("problem").hidden = !message;
  }

  draw(autoplay) {
    const { tickets, done, total } = this.state;
    this.part("count").textContent = `${done} of ${total} labelled`;
    Object.assign(this.part("bar"), { max: total || 1, value: done });
    this.part("work").hidden = tickets.length === 0;
    this.part("finished").hidden = tickets.length > 0;
    if (tickets[0] !== this.shown) this.showClip(tickets[0], autoplay);
    this.keepSounds(tickets);
  }

  drawButtons() {
    for (const button of this.answers) {
      button.disabled = this.busy || !this.answerable;
      button.hidden = !this.shown;
    }
    this.part("undo").disabled = this.busy || !this.state?.undo_ticket;
  }

  async showClip(ticket, autoplay) {
    this.shown = ticket;
    this.answerable = false;
    this.player.removeAttribute("src");
    this.player.load();
    if (!ticket) return;
    const settled = new Promise((resolve) => setTimeout(resolve, autoplay ? SETTLE_MS : 0));
    const sound = await this.sound(ticket);
    if (ticket !== this.shown) return;
    if (sound.error) {
      this.showProblem(sound.error);
    } else {
      this.player.src = sound.url;
      if (autoplay) this.play();
    }
    await settled;
    if (ticket !== this.shown) return;
    this.answerable = true;
    this.drawButtons();
  }

  // Sounds are fetched whole and ahead of time, so the next clip plays at once.
  sound(ticket) {
    if (!this.sounds.has(ticket)) {
      const loading = this.request("audio", { ticket })
        .then(async (response) => ({ url: URL.createObjectURL(await response.blob()) }))
        .catch((error) => {
          this.sounds.delete(ticket);
          return { error: error.message };
        });
      this.sounds.set(ticket, loading);
    }
    return this.sounds.get(ticket);
  }

  keepSounds(tickets) {
    for (const [ticket, loading] of this.sounds) {
      if (tickets.includes(ticket)) continue;
      loading.then(({ url }) => url && URL.revokeObjectURL(url));
      this.sounds.delete(ticket);
    }
    tickets.forEach((ticket) => this.sound(ticket));
  }
}

function quadrantButton({ code, mood, words, colour }) {
  const button = Object.assign(document.createElement("button"), { type: "button", className: "quadrant" });
  button.dataset.label = code;
  button.style.gridArea = code;
  button.style.setProperty("--colour", colour);
  button.setAttribute("aria-keyshortcuts", code[1]);
  button.append(element("strong", mood[0].toUpperCase() + mood.slice(1)), element("span", words), element("kbd", code[1]));
  return button;
}

export default mountOnce(Desk);
