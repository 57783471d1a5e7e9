// H2: the dialog with an element's kind and name, its commands, Block, Confirm and Cancel.
"use strict";

class CommandDialog {
  // The element whose dialog is open, if it is an element's.
  element = null;
  #dialog = byId("dialog");
  #form = byId("dialog-form");
  #commander;
  #actions = [];
  #axles = null;

  constructor(commander, { onClose, onPick }) {
    [this.#commander, this.onClose] = [commander, onClose];
    this.#form.addEventListener("change", ({ target }) => {
      if (target.name !== "verb") return;
      this.#showFields();
      onPick();
    });
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#confirm();
    });
    byId("cancel").addEventListener("click", () => this.close());
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
  }

  openForElement(name, kind, { blocked, local }) {
    const applies = ({ verb, kinds, only, localOnly, fields }) =>
      kinds.includes(kind) &&
      (local || !localOnly.includes(name)) &&
      verb !== (blocked ? "block" : "unblock") &&
      (only?.includes(name) ?? true) &&
      fields.every(({ choicesOf, optional }) => optional || !choicesOf || lookUp(choicesOf, name)?.length);
    this.#open(name, `${kindName(kind)} ${name}`, settings.controls.actions.filter(applies));
  }

  // `which` is "site" or "simulator": the verbs that name no element.
  openForSite(which) {
    const applies = ({ kinds, simulated }) => !kinds.length && simulated === (which === "simulator");
    this.#open(null, said[which], settings.controls.actions.filter(applies));
  }

  // A route's destination is usually level with its start, and must not be covered.
  keepClearOf(node) {
    const { top, bottom } = node.getBoundingClientRect();
    const roomBelow = this.#dialog.getBoundingClientRect().top - bottom;
    setAttribute(this.#dialog, "data-above", roomBelow < 130 && innerHeight - bottom < top);
  }

  showState(picture) {
    const known = picture.states.has(this.element) || picture.health.has(this.element);
    byId("dialog-state").textContent = this.element && known ? picture.describe(this.element) : "";
    this.#showAxles(picture);
  }

  // D5.
  async readAxles() {
    const { element } = this;
    if (!settings.countsAxles.includes(element)) return;
    const read = fetchOrFail(settings.axlesUrl, { section: element }).then((response) => response.json());
    const axles = await read.catch(() => null);
    if (element === this.element) this.#axles = axles;
  }

  #showAxles(picture) {
    const [count, passages] = byId("dialog-axles").children;
    const data = picture.dataOf(this.element);
    byId("dialog-axles").hidden = !this.#axles || !data;
    if (!this.#axles || !data) return;
    const counted = data.state === "clear" ? 0 : (this.#axles.count ?? said.notCounted);
    count.textContent = fillIn(said.axles, { count: counted });
    refill(passages, this.#axles.passages, eventRows);
  }

  close() {
    if (!this.#dialog.open) return;
    this.element = null;
    this.#dialog.close();
    this.onClose();
  }

  #open(element, title, actions) {
    [this.element, this.#actions, this.#axles] = [element, actions, null];
    byId("dialog-title").textContent = title;
    furnish(byId("dialog-link"), { href: linkTo("element", element), hidden: !element }, []);
    for (const [id, simulated] of [["dialog-commands", false], ["dialog-steps", true]]) {
      const own = actions.filter((action) => action.simulated === simulated);
      byId(id).replaceChildren(byId(id).firstElementChild, ...own.map(choiceOf));
    }
    byId("dialog-steps").firstElementChild.hidden = !element;
    byId("confirm").hidden = !actions.length;
    this.#dialog.removeAttribute("data-above");
    this.#form.reset();
    this.#showFields();
    this.#dialog.show();
  }

  get #action() {
    const verb = new FormData(this.#form).get("verb");
    return this.#actions.find((action) => action.verb === verb);
  }

  #choicesOf(field) {
    const choices = field.choices ?? lookUp(field.choicesOf, this.element);
    return choices && field.optional ? [{ words: [], label: "" }, ...choices] : choices;
  }

  #showFields() {
    const action = this.#action;
    const control = (field) => {
      const options = this.#choicesOf(field)?.map(({ label }) => html("option", {}, label));
      const input = { required: !field.optional, autocomplete: "off", maxlength: 255, size: 16 };
      return html("label", {}, field.label, options ? html("select", {}, ...options) : html("input", input));
    };
    byId("dialog-fields").replaceChildren(...(action?.fields.map(control) ?? []));
    byId("dialog-reason").hidden = this.#form.elements.reason.disabled = !action?.counted;
    byId("dialog-refusal").hidden = true;
    byId("confirm").disabled = !action;
  }

  async #confirm() {
    const action = this.#action;
    const { element } = this;
    if (!action) return;
    const controls = byId("dialog-fields").querySelectorAll("input, select");
    const given = action.fields.map((field, index) => {
      const { value, selectedIndex } = controls[index];
      const typed = (field.repeats ? value.split(/\s+/) : [value.trim()]).filter(Boolean);
      return this.#choicesOf(field)?.[selectedIndex] ?? { words: typed, label: typed.join(" ") };
    });
    const args = [...(element ? [element] : []), ...given.flatMap(({ words }) => words)];
    // A route's name already begins with its signal.
    const parts = [action.verb !== "set-route" && element, ...given.map(({ label }) => label)];
    const reason = action.counted ? this.#form.elements.reason.value : "";
    const told = await this.#commander.send(action.verb, args, parts.filter(Boolean).join(", "), reason);
    if (!told || element !== this.element) return;
    if (told.accepted) return this.close();
    byId("dialog-refusal").textContent = told.text;
    byId("dialog-refusal").hidden = false;
  }
}

function choiceOf({ verb, label, counted }) {
  const radio = html("input", { type: "radio", name: "verb", value: verb });
  return html("label", {}, radio, label, counted && html("small", {}, said.counted));
}
