// The editor's page: it holds the tool and the selection, and shows the draft after every change.
import { Draft } from "./draft.mjs";
import { Refusal } from "./drawing.mjs";
import { giveApproaches } from "./equipment.mjs";
import { Findings } from "./findings.mjs";
import { onGrid, UNIT_PX } from "./geometry.mjs";
import { Inspector } from "./inspector.mjs";
import { listenToKeys } from "./keyboard.mjs";
import { byId, words } from "./page.mjs";
import { at, Picture } from "./picture.mjs";
import { listenToPointer } from "./pointer.mjs";
import { anchorOf, describe, exists, highlight, remove, selectionOf, selectionsAt, turn } from "./selection.mjs";
import { sketchOf } from "./sketch.mjs";
import { TOOLS } from "./tools.mjs";
import { makeFlyover, mirror, toggleBuffer } from "./track.mjs";

// The empty grid that is kept around the drawing and the cursor, in its units.
const MARGIN = { x: 2, y: 3 };
const [board, frame, sheet] = ["board", "frame", "sheet"].map(byId);

class Editor {
  tool = "select";
  selection = null;
  aim = { spot: { x: 0, y: 0 }, from: null, turns: 0 };
  #inspector = new Inspector(this);
  #findings = new Findings(this);
  // The part of the grid that the sheet shows. It only grows, so that nothing jumps.
  #extent = null;

  constructor(draft) {
    this.draft = draft;
    draft.addEventListener("change", () => {
      this.#findings.check();
      this.redraw();
    });
    for (const button of document.querySelectorAll("button[data-tool]")) {
      button.addEventListener("click", () => {
        this.chooseTool(button.dataset.tool);
        this.focus();
      });
    }
    for (const button of document.querySelectorAll("[data-act]")) {
      button.addEventListener("click", () => this.act(button.dataset.act, { onSelection: true }));
    }
    board.addEventListener("found", ({ detail }) => {
      this.goTo(this.picture.elements.find((each) => each.node === detail).selection);
    });
    byId("save").addEventListener("submit", (event) => {
      if (this.#findings.showFirstMistake()) event.preventDefault();
      event.target.elements.sketch.value = JSON.stringify(sketchOf(draft.drawing));
      event.target.elements.draft.value = draft.id;
    });
    addEventListener("resize", () => this.#growSheet());
    const [first] = [...draft.drawing.nodes.values()].toSorted((a, b) => a.x - b.x);
    this.aim.spot = onGrid(first ?? this.aim.spot);
    this.redraw();
    this.chooseTool(first ? "select" : "track");
    this.moveCursor(this.aim.spot);
    this.#findings.check(0);
  }

  focus() {
    frame.focus({ preventScroll: true });
  }

  chooseTool(tool) {
    this.tool = frame.dataset.tool = tool;
    Object.assign(this.aim, { from: null, turns: 0 });
    for (const button of document.querySelectorAll("button[data-tool]")) button.ariaPressed = button.dataset.tool === tool;
    this.#showHint();
    this.aimAt(this.aim.spot);
  }

  aimAt(spot) {
    this.aim.spot = spot;
    at(onGrid(spot), byId("cursor"));
    byId("ghost").replaceChildren(...(TOOLS[this.tool]?.ghost(this.draft.drawing, this.aim) ?? []));
  }

  moveCursor(spot) {
    this.aimAt(spot);
    this.#growSheet(spot);
    // The cursor is hidden from those who use a mouse, and so has no box to scroll to.
    const point = new DOMPoint(spot.x * UNIT_PX, spot.y * UNIT_PX).matrixTransform(sheet.getScreenCTM());
    board.reveal({ getBoundingClientRect: () => new DOMRect(point.x, point.y, 0, 0) });
    const titles = selectionsAt(this.picture, spot).map((each) => describe(this.picture, each).title);
    byId("place").textContent = frame.hasAttribute("data-keyboard") ? `${Object.values(onGrid(spot)).join(", ")}: ${titles.join("; ") || words.empty}` : "";
  }

  useTool(spot) {
    const aim = { ...this.aim, spot };
    this.aim.from = null;
    const made = this.edit((drawing) => TOOLS[this.tool].use(drawing, aim));
    if (made !== undefined) this.select(made);
    this.aimAt(spot);
  }

  // Makes an edit and returns its result, or says why it cannot be made.
  edit(edit, key) {
    this.#showHint();
    try {
      return this.draft.edit(edit, key);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return this.refuse(words[error.message]);
    }
  }

  allows(edit) {
    try {
      return Boolean(this.draft.tryOut(edit));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return false;
    }
  }

  refuse(message) {
    byId("hint").textContent = message;
    byId("hint").toggleAttribute("data-refused", true);
  }

  // Does what a button or a key asks for. With a tool that has a direction, R turns the tool.
  act(name, { onSelection = false } = {}) {
    const { selection } = this;
    const edits = {
      remove: (drawing) => remove(drawing, selection),
      turn: (drawing) => turn(drawing, selection),
      flyover: (drawing) => makeFlyover(drawing, drawing.nodes.get(selection.id)),
      buffer: (drawing) => toggleBuffer(drawing, drawing.nodes.get(selection.id)),
      approaches: (drawing) => giveApproaches(drawing, drawing.crossings.get(selection.id), { afresh: true }),
    };
    if (name === "turn" && !onSelection && ["point", "signal"].includes(this.tool)) this.aim.turns += 1;
    else if (name.startsWith("mirror-")) this.edit((drawing) => mirror(drawing, name.at(-1)));
    else if (name === "unmeasured") this.#nextUnmeasured();
    else if (!(name in edits)) this.draft[name]();
    else if (selection) {
      const { id } = this.draft;
      this.edit(edits[name]);
      if (name === "remove" && id !== this.draft.id) this.select(null);
      this.focus();
    }
    this.aimAt(this.aim.spot);
  }

  rename() {
    this.#inspector.focus();
  }

  select(selection) {
    this.selection = selection;
    this.#showSelection(this.picture);
    this.#inspector.show(this.draft.drawing, describe(this.picture, selection));
    this.#findings.show();
  }

  goTo(selection) {
    if (!selection) return;
    this.select(selection);
    const { x, y } = anchorOf(this.draft.drawing, selection);
    this.moveCursor({ x, y });
    this.focus();
  }

  // Shows a drawing that is not the draft's yet, as during a drag.
  preview(drawing) {
    const picture = new Picture(drawing);
    byId("drawn").replaceChildren(...picture.nodes);
    this.#showSelection(picture);
    return picture;
  }

  redraw() {
    const { draft } = this;
    if (this.picture?.drawing !== draft.drawing || !this.picture.nodes[0].isConnected) {
      this.picture = this.preview(draft.drawing);
      this.#growSheet();
      board.redraw();
    }
    this.select(exists(draft.drawing, this.selection) ? this.selection : null);
    this.aimAt(this.aim.spot);
    byId("unsaved").hidden = !draft.isChanged;
    byId("outdated").hidden = !draft.isOutdated;
    document.querySelector("[data-act=undo]").disabled = !draft.canUndo;
    document.querySelector("[data-act=redo]").disabled = !draft.canRedo;
  }

  #showSelection(picture) {
    const selection = exists(picture.drawing, this.selection) ? this.selection : null;
    byId("highlight").replaceChildren(...highlight(picture, selection));
  }

  #showHint() {
    byId("hint").textContent = document.querySelector(`button[data-tool=${this.tool}]`).dataset.hint;
    byId("hint").removeAttribute("data-refused");
  }

  #nextUnmeasured() {
    const { picture } = this;
    const leftOf = (piece) => Math.min(...Object.values(piece.ends).map((end) => end.way.at(-1).x));
    const parts = picture.pieces.toSorted((a, b) => leftOf(a) - leftOf(b)).map((piece) => picture.drawing.partOf(piece));
    const index = parts.findIndex((part) => part.id === describe(picture, this.selection).parts.piece);
    const next = [...parts.slice(index + 1), ...parts].find((part) => part.length_m === null);
    this.goTo(selectionOf(picture, "pieces", next.id));
    document.querySelector("[data-field='piece.length_m']").focus();
  }

  // Makes room around the drawing and a spot, and fills the frame, while what is in sight stays put.
  #growSheet(...spots) {
    const before = this.#extent;
    const all = [...this.draft.drawing.nodes.values(), ...spots, ...(before ? [] : [this.aim.spot])];
    const { left, top, right, bottom } = all.reduce(
      (box, { x, y }) => ({
        left: Math.min(box.left, Math.floor(x) - MARGIN.x),
        top: Math.min(box.top, Math.floor(y) - MARGIN.y),
        right: Math.max(box.right, Math.ceil(x) + MARGIN.x),
        bottom: Math.max(box.bottom, Math.ceil(y) + MARGIN.y),
      }),
      before ?? { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity },
    );
    const unit = UNIT_PX * Number(board.dataset.scale);
    const [columns, rows] = [frame.offsetWidth, frame.offsetHeight].map((size) => (size - 18) / unit);
    // At first, the spare rows lie on both sides of the drawing.
    const above = before ? top : Math.min(top, Math.round((top + bottom - rows) / 2));
    const extent = { left, top: above, right: Math.max(right, left + columns), bottom: Math.max(bottom, above + rows) };
    if (JSON.stringify(extent) === JSON.stringify(before)) return;
    this.#extent = extent;
    const held = sheet.getScreenCTM();
    const box = { x: left, y: above, width: extent.right - left, height: extent.bottom - above };
    for (const [name, value] of Object.entries(box)) byId("grid").setAttribute(name, value * UNIT_PX);
    sheet.setAttribute("viewBox", Object.values(box).map((value) => value * UNIT_PX).join(" "));
    board.redraw();
    if (before) frame.scrollBy(sheet.getScreenCTM().e - held.e, sheet.getScreenCTM().f - held.f);
  }
}

const address = new URL(location);
const editor = new Editor(new Draft(address.searchParams.get("saved")));
address.searchParams.delete("saved");
history.replaceState(null, "", address);
listenToPointer(editor);
listenToKeys(editor);
