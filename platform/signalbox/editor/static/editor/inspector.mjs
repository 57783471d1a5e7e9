// The fields beside the diagram, which show and change what is selected.
import { giveApproaches } from "./equipment.mjs";
import { byId, fillIn, html, settings, words } from "./page.mjs";
import { namedParts } from "./settle.mjs";

const root = byId("inspector");
const fields = [...root.querySelectorAll("[data-field]")];
// "1,500" and "1.500" are fifteen hundred to some, and one and a half to others.
const MAY_BE_THOUSANDS = /^[1-9]\d{0,2}[.,]\d{3}$/;

function ownerOf(drawing, parts, name) {
  const crossing = drawing.crossings.get(parts.crossing);
  const others = { site: drawing.site, entry: crossing?.entry, barriers: crossing?.entry.barriers };
  return name in others ? others[name] : drawing[`${name}s`].get(parts[name]);
}

// A number that cannot be read counts as none, and the field says why.
function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  const text = field.value.normalize().trim().replace(/\s+/g, " ");
  if (!field.dataset.range) return text;
  const [least, most] = field.dataset.range.split(" ").map(Number);
  const number = /^[\d ]+([.,]\d*)?$/.test(text) ? Number(text.replaceAll(" ", "").replace(",", ".")) : NaN;
  const isGood = number >= least && number <= most && !MAY_BE_THOUSANDS.test(text);
  field.setCustomValidity(isGood || !text ? "" : fillIn(words.badNumber, { least, most }));
  field.ariaInvalid = !field.validity.valid;
  return isGood ? number : JSON.parse(field.dataset.blank ?? "null");
}

export class Inspector {
  #editor;
  #shown = "";
  #parts = {};

  constructor(editor) {
    this.#editor = editor;
    for (const field of fields) {
      field.autocomplete = "off";
      field.addEventListener("input", () => this.#set(field.dataset.field, valueOf(field)));
      field.addEventListener("change", () => field.validity.valid || editor.refuse(field.validationMessage));
      field.addEventListener("keydown", (event) => {
        const isDone = event.key === "Escape" || (event.key === "Enter" && field.matches("input"));
        if (isDone && field.reportValidity()) editor.focus();
      });
    }
  }

  // Goes to the first field, which is the name.
  focus() {
    const field = fields.find((each) => !each.closest("[hidden]") && each.type !== "checkbox");
    field?.focus();
    field?.select?.();
  }

  show(drawing, { title, parts, tags }) {
    const isSame = this.#shown === JSON.stringify(parts);
    [this.#shown, this.#parts] = [JSON.stringify(parts), parts];
    byId("selected").textContent = title || byId("selected").dataset.nothing;
    for (const node of root.querySelectorAll("[data-for]")) {
      node.hidden = !node.dataset.for.split(" ").some((tag) => tags.includes(tag));
    }
    for (const field of fields) {
      const [owner, member] = field.dataset.field.split(".");
      const value = ownerOf(drawing, parts, owner)?.[member] ?? "";
      if (field.type === "checkbox") field.checked = value;
      else if (!isSame || field !== document.activeElement) {
        field.value = field.dataset.range && MAY_BE_THOUSANDS.test(value) ? `${value}0` : value;
        field.setCustomValidity("");
        field.ariaInvalid = false;
      }
    }
    this.#offerNames(drawing, tags);
  }

  #set(path, value) {
    const [name, member] = path.split(".");
    const parts = this.#parts;
    const edit = (drawing) => {
      const owner = ownerOf(drawing, parts, name);
      owner[member] = value;
      if (member === "name") delete owner.unnamed;
      if (path === "entry.kind") giveApproaches(drawing, drawing.crossings.get(parts.crossing));
    };
    this.#editor.edit(edit, this.#shown + path);
  }

  // The names in the log that nothing on the diagram has yet.
  #offerNames(drawing, tags) {
    const drawn = namedParts(drawing).flatMap(({ part: { name, kind } }) => (kind?.endsWith("slip") ? [`${name}a`, `${name}b`] : [name]));
    const taken = new Set(drawn);
    const undrawn = settings.logged.filter(([name]) => !taken.has(name));
    for (const field of fields.filter((each) => each.getAttribute("list")?.startsWith("logged-"))) {
      const id = field.getAttribute("list");
      const names = undrawn.filter(([, kind]) => id === `logged-${kind}`);
      offer(byId(id) ?? root.appendChild(html("datalist", { id })), names.map(([name]) => name));
    }
    offer(byId("station-names"), [...new Set([...drawing.sections.values()].map((section) => section.station))].filter(Boolean));

    const list = byId("undrawn");
    const selectedKind = ["section", "point", "signal", "derailer", "crossing"].find((kind) => tags.includes(kind));
    const buttons = undrawn.map(([name, kind]) => {
      const button = html("button", { type: "button", class: "small", title: words[kind], disabled: kind !== selectedKind }, name);
      button.addEventListener("click", () => {
        this.#set(`${kind === "point" ? "piece" : kind}.name`, name);
        this.#editor.focus();
      });
      return button;
    });
    buttons.sort((a, b) => a.disabled - b.disabled);
    list.hidden = !undrawn.length;
    list.querySelector("summary span").textContent = undrawn.length;
    list.querySelector(".row").replaceChildren(...buttons);
  }
}

function offer(list, names) {
  const isSame = JSON.stringify(names) === JSON.stringify([...list.options].map((option) => option.value));
  if (!isSame) list.replaceChildren(...names.map((name) => new Option("", name)));
}
