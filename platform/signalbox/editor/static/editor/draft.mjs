// The drawing in hand, with undo and redo. Until it is saved, this browser keeps it for its user.
import { Drawing } from "./drawing.mjs";
import { byId, settings } from "./page.mjs";
import { settle } from "./settle.mjs";
import { drawingOf } from "./sketch.mjs";

const STORE = `diagram ${JSON.stringify([document.body.dataset.user, settings.site])}`;
const MOST_STEPS = 200;
// Of the steps to undo, about this many characters outlast the page.
const KEPT_CHARACTERS = 500_000;
const LOGGED = settings.logged.map(([name]) => name);

const revive = (text) => new Drawing(JSON.parse(text));

export class Draft extends EventTarget {
  #opened = JSON.stringify(drawingOf(settings.sketch));
  // A step is the drawing as text, with the version of the site's layout from which it began.
  #present = { text: this.#opened, version: settings.version };
  #past = [];
  #future = [];
  #lastKey = null;
  // Tells one state of the drawing from another, so that only the one that was saved is dropped.
  id = "";

  constructor(savedId) {
    super();
    this.#restore(savedId);
    // Another tab with the same drawing.
    addEventListener("storage", ({ key, newValue }) => {
      if (key !== STORE || !newValue) return;
      this.#restore();
      this.dispatchEvent(new Event("change"));
    });
  }

  get isChanged() {
    return this.#present.text !== this.#opened;
  }

  get isOutdated() {
    return this.isChanged && this.#present.version !== settings.version;
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  // The drawing as an edit would leave it, and what the edit returns. Nothing is changed.
  tryOut(edit) {
    const drawing = revive(this.#present.text);
    const result = edit(drawing);
    settle(drawing, LOGGED);
    return { drawing, result };
  }

  // Edits in a row that share a key, such as the letters of one name, are undone together.
  edit(edit, key = null) {
    const { drawing, result } = this.tryOut(edit);
    this.#advance({ ...this.#present, text: JSON.stringify(drawing) }, key);
    return result;
  }

  discard() {
    this.#advance({ text: this.#opened, version: settings.version }, null);
  }

  undo() {
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#step(this.#future, this.#past);
  }

  #advance(step, key) {
    if (step.text === this.#present.text) return;
    if (key === null || key !== this.#lastKey) this.#past = [...this.#past, this.#present].slice(-MOST_STEPS);
    this.#future = [];
    this.#show(step, key);
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.#present);
    this.#show(from.pop(), null);
  }

  #show(step, key) {
    [this.#present, this.#lastKey, this.drawing] = [step, key, revive(step.text)];
    this.id = crypto.getRandomValues(new Uint32Array(2)).join("");
    this.#keep();
    this.dispatchEvent(new Event("change"));
  }

  #keep() {
    let room = KEPT_CHARACTERS;
    const past = this.#past.toReversed().filter((step) => (room -= step.text.length) > 0).toReversed();
    const kept = { id: this.id, present: this.#present, isChanged: this.isChanged };
    byId("not-kept").hidden = [past, []].some((steps) => store({ ...kept, past: steps }));
  }

  #restore(savedId) {
    const kept = stored();
    if (kept && (kept.id === savedId || (!kept.isChanged && kept.present.version !== settings.version))) {
      localStorage.removeItem(STORE);
    } else if (kept) [this.id, this.#present, this.#past, this.#future] = [kept.id, kept.present, kept.past, []];
    this.drawing = revive(this.#present.text);
  }
}

// A browser may have its storage full, or switched off.
function store(draft) {
  try {
    localStorage.setItem(STORE, JSON.stringify(draft));
    return true;
  } catch {
    return false;
  }
}

function stored() {
  try {
    return JSON.parse(localStorage.getItem(STORE));
  } catch {
    return null;
  }
}
