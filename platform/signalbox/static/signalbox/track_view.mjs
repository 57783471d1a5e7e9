// <track-view> pans and zooms the diagram in its `.frame`, draws an overview and finds an element.
// It imports and exports nothing, since an evidence bundle joins it to the plain scripts.
class TrackView extends HTMLElement {
  static #SCALES = { smallest: 0.04, legible: 0.72, usualLargest: 1.25, largest: 3, step: 1.25 };
  // A press that moves less than this is a click.
  static #DRAG_PX = 6;
  static #SVG = "http://www.w3.org/2000/svg";

  #frame = this.querySelector(".frame");
  #overview = this.querySelector(".overview");
  #finder = this.querySelector("[data-find]");
  // A number, "fit" for the whole diagram, or null for a legible size.
  #zoom = Number(this.dataset.scale) || null;
  // Pairs of an element and its likeness in the overview.
  #likenesses = [];

  connectedCallback() {
    for (const button of this.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(button.dataset.zoom));
    }
    this.#frame.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    this.#frame.addEventListener("scroll", () => this.#showWindow());
    // Heard after the page's own listeners on the frame, which may claim the press.
    this.addEventListener("pointerdown", (event) => this.#pan(event));
    for (const type of ["pointerdown", "pointermove"]) {
      this.#overview.addEventListener(type, (event) => this.#steer(event));
    }
    this.#finder.addEventListener("keydown", (event) => event.key === "Enter" && this.#find(event));
    this.#finder.addEventListener("input", (event) => {
      this.#finder.setCustomValidity("");
      // Choosing from the list, unlike typing, has no type of its own or replaces the text.
      if ((event.inputType ?? "insertReplacementText") === "insertReplacementText") this.#find(event);
    });
    addEventListener("resize", () => this.#resize());
    this.redraw();
    this.#startAtTrack();
  }

  get #drawing() {
    return this.#frame.querySelector(":scope > svg");
  }

  get #elements() {
    return [...this.#frame.querySelectorAll(".element")];
  }

  get scale() {
    return this.#drawing.width.baseVal.value / this.#drawing.viewBox.baseVal.width;
  }

  // Shows another diagram, or none.
  load(drawing) {
    this.#frame.replaceChildren(drawing ?? "");
    this.redraw();
    this.#startAtTrack();
  }

  // To be called when the diagram's elements or its size have changed.
  redraw() {
    if (!this.#drawing) return;
    const names = this.#elements.map((node) => node.dataset.element);
    names.sort(new Intl.Collator(undefined, { numeric: true }).compare);
    this.#finder.list.replaceChildren(...names.map((name) => new Option("", name)));
    this.#likenesses = this.#elements.flatMap((node) => {
      const likeness = this.#likenessOf(node);
      return likeness ? [[node, likeness]] : [];
    });
    this.#overview.setAttribute("viewBox", this.#drawing.getAttribute("viewBox"));
    this.#overview.firstElementChild.replaceChildren(...this.#likenesses.map(([, likeness]) => likeness));
    this.repaint();
    this.#resize();
  }

  // To be called when states have changed: the overview shows trains, routes and faults.
  repaint() {
    for (const [{ dataset }, likeness] of this.#likenesses) {
      const train = dataset.kind === "section" && dataset.state === "occupied" && "occupied";
      const locked = dataset.kind === "section" && "locked" in dataset && "locked";
      const look = [dataset.kind, train || locked, dataset.health].filter(Boolean).join(" ");
      if (likeness.getAttribute("class") !== look) likeness.setAttribute("class", look);
    }
  }

  centre(node, shareAbove = 0.5) {
    const box = node.getBoundingClientRect();
    const frame = this.#frame.getBoundingClientRect();
    this.#frame.scrollBy(
      box.x + box.width / 2 - (frame.x + frame.width / 2),
      box.y + box.height / 2 - (frame.y + frame.height * shareAbove),
    );
  }

  // Scrolls to a node unless it is well in sight.
  reveal(node) {
    const { left, top, right, bottom } = node.getBoundingClientRect();
    const frame = this.#frame.getBoundingClientRect();
    const room = Math.min(left - frame.left, frame.right - right, top - frame.top, frame.bottom - bottom);
    if (room < 40) this.centre(node);
  }

  // `how` is "in", "out" or "fit".
  zoomBy(how) {
    const { step } = TrackView.#SCALES;
    if (how === "fit") this.#zoomTo(this.#zoom === "fit" ? null : "fit");
    else this.#zoomTo(how === "in" ? this.scale * step : this.scale / step);
  }

  // What lies under the spot, or else in the middle of the frame, stays there.
  #zoomTo(zoom, spot) {
    const frame = this.#frame.getBoundingClientRect();
    const { x, y } = spot ?? { x: frame.x + frame.width / 2, y: frame.y + frame.height / 2 };
    const held = new DOMPoint(x, y).matrixTransform(this.#drawing.getScreenCTM().inverse());
    this.#zoom = zoom;
    this.querySelector('[data-zoom="fit"]').ariaPressed = zoom === "fit";
    this.#resize();
    const moved = held.matrixTransform(this.#drawing.getScreenCTM());
    this.#frame.scrollBy(moved.x - x, moved.y - y);
  }

  #resize() {
    if (!this.#drawing) return;
    const scales = TrackView.#SCALES;
    const { width, height } = this.#drawing.viewBox.baseVal;
    const tallest = parseFloat(getComputedStyle(this.#frame).maxHeight) || Infinity;
    // Some room is kept for a scroll bar.
    const across = (this.#frame.offsetWidth - 18) / width;
    const whole = Math.min(across, (tallest - 2) / height);
    const usual = whole >= scales.legible ? whole : Math.max(scales.legible, Math.min(across, 1));
    const wanted = this.#zoom === "fit" ? whole : (this.#zoom ?? Math.min(usual, scales.usualLargest));
    const scale = Math.max(scales.smallest, Math.min(scales.largest, wanted));
    this.#drawing.setAttribute("width", width * scale);
    this.#drawing.setAttribute("height", height * scale);
    this.#overview.setAttribute("width", Math.max(70, Math.min(300, (40 * width) / height)));
    this.#showWindow();
  }

  // The top left corner of a large station is often empty, so the view starts at its first track.
  #startAtTrack() {
    const boxes = [...this.#frame.querySelectorAll(".rail")].map((rail) => rail.getBoundingClientRect());
    const [first] = boxes.sort((a, b) => a.left - b.left || a.top - b.top);
    const frame = this.#frame.getBoundingClientRect();
    if (first?.bottom > frame.bottom - 60) this.#frame.scrollBy(0, first.top - frame.top - frame.height / 2);
  }

  #likenessOf(node) {
    const rails = [...node.querySelectorAll(".rail")].map((rail) => rail.getAttribute("d"));
    const name = node.querySelector(".name")?.transform.baseVal[0]?.matrix;
    if (!rails.length && !name) return null;
    const likeness = document.createElementNS(TrackView.#SVG, "path");
    likeness.setAttribute("d", rails.join("") || `M${name.e} ${name.f}h0.1`);
    return likeness;
  }

  #showWindow() {
    if (!this.#drawing) return;
    const { scrollLeft, scrollTop, scrollWidth, scrollHeight, clientWidth, clientHeight } = this.#frame;
    const isWhole = scrollWidth <= clientWidth + 2 && scrollHeight <= clientHeight + 2;
    this.toggleAttribute("data-whole", isWhole);
    if (!scrollWidth || !scrollHeight) return;
    const { x, y, width, height } = this.#drawing.viewBox.baseVal;
    const sides = {
      x: x + (width * scrollLeft) / scrollWidth,
      y: y + (height * scrollTop) / scrollHeight,
      width: (width * clientWidth) / scrollWidth,
      height: (height * clientHeight) / scrollHeight,
    };
    for (const [name, value] of Object.entries(sides)) this.#overview.lastElementChild.setAttribute(name, value);
  }

  #steer(event) {
    if (event.type === "pointerdown") this.#overview.setPointerCapture(event.pointerId);
    if (!this.#overview.hasPointerCapture(event.pointerId)) return;
    const box = this.#overview.getBoundingClientRect();
    const { scrollWidth, scrollHeight, clientWidth, clientHeight } = this.#frame;
    this.#frame.scrollTo(
      (scrollWidth * (event.x - box.x)) / box.width - clientWidth / 2,
      (scrollHeight * (event.y - box.y)) / box.height - clientHeight / 2,
    );
  }

  // A plain wheel scrolls. Browsers report a pinch on a touchpad as a wheel with Ctrl.
  #wheel(event) {
    if (!event.ctrlKey || !this.#drawing) return;
    event.preventDefault();
    const turn = Math.max(-25, Math.min(25, event.deltaY));
    this.#zoomTo(this.scale * Math.exp(-turn / 120), event);
  }

  // A finger pans by the browser's own scrolling.
  #pan(press) {
    const isFree = !press.defaultPrevented && press.pointerType === "mouse" && press.button < 2;
    if (!isFree || !this.#drawing?.contains(press.target)) return;
    const { scrollLeft, scrollTop } = this.#frame;
    const pressed = new AbortController();
    const move = ({ x, y }) => {
      const isSmall = Math.hypot(x - press.x, y - press.y) < TrackView.#DRAG_PX;
      if (this.hasAttribute("data-whole") || (isSmall && !this.hasAttribute("data-panning"))) return;
      this.toggleAttribute("data-panning", true);
      // The click that ends the drag then goes to the frame, and chooses no element.
      this.#frame.setPointerCapture(press.pointerId);
      this.#frame.scrollTo(scrollLeft + press.x - x, scrollTop + press.y - y);
    };
    const release = () => {
      pressed.abort();
      this.removeAttribute("data-panning");
    };
    addEventListener("pointermove", move, { signal: pressed.signal });
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, release, { signal: pressed.signal });
  }

  #find(event) {
    event.preventDefault();
    const typed = this.#finder.value.trim();
    const elements = this.#elements;
    for (const node of elements) node.removeAttribute("data-found");
    if (!typed) return;
    const lower = typed.toLowerCase();
    const tests = [
      (name) => name === typed,
      (name) => name.toLowerCase() === lower,
      (name) => name.toLowerCase().startsWith(lower),
      (name) => name.toLowerCase().includes(lower),
    ];
    const found = tests.map((test) => elements.find((node) => test(node.dataset.element))).find(Boolean);
    this.#finder.setCustomValidity(found ? "" : this.#finder.dataset.find);
    if (!this.#finder.reportValidity()) return;
    if (this.scale < TrackView.#SCALES.legible - 0.01) this.#zoomTo(1);
    found.toggleAttribute("data-found", true);
    this.centre(found.querySelector(".name") ?? found);
    found.focus({ preventScroll: true });
    this.dispatchEvent(new CustomEvent("found", { detail: found }));
  }
}

customElements.define("track-view", TrackView);
