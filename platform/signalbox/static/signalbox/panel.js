// The live panel: joins the feed to the diagram and the lists, and clicks to commands.
"use strict";
{
  const MOST_EVENTS = 200;
  // A start signal stays chosen this long, so that a forgotten click cannot set a route later.
  const ROUTE_CHOICE_MS = 15_000;

  const diagram = new Diagram(choose);
  const commander = new Commander(diagram, elementsOf);
  const annunciator = new Annunciator(silenceCrossings);
  const dialog = new CommandDialog(commander, { onClose: () => select(null), onPick: dropRoute });
  const site = { states: new Map(), events: new Map(), faults: [], gaps: [], stopped: false };
  let picture = new Picture(0, site.states, [], []);
  let destinations = null;
  let routeTimer;

  function receive(message) {
    // The dialogs were made for the layout that the page was loaded with.
    if (message.whole && message.plan !== settings.plan) return location.reload();
    if (message.whole) site.states.clear();
    else if (message.states?.some(({ time }) => time > Date.now() - DAY_MS)) byId("silent")?.remove();
    for (const state of message.states ?? []) site.states.set(state.element, state);
    if (!message.whole && message.events?.some(({ tone }) => tone === "announcement")) {
      annunciator.announceTrain();
    }
    for (const key of ["faults", "gaps", "stopped"]) site[key] = message[key] ?? site[key];
    if (message.now) byId("clock").textContent = siteTime.text(message.now, 11, 19);
    if (message.events) showEvents(message);
    if (message.counters) showCounters(message.counters);
    const concerns = (name) => message.whole || message.events?.some(({ element }) => element === name);
    if (concerns(null)) showControl();
    if (dialog.element && concerns(dialog.element)) showAxles();
    showConnection(false);
    paint();
  }

  async function showAxles() {
    await dialog.readAxles();
    dialog.showState(picture);
  }

  // R3.
  async function showControl() {
    const stations = await fetchOrFail(settings.controlUrl).then((response) => response.json()).catch(() => null);
    const chip = ({ station, text, requested }) =>
      html("li", { "data-state": requested ? "setting" : "" }, html("b", {}, station), " ", text);
    if (stations) refill(byId("control"), stations, () => stations.map(chip));
  }

  async function silenceCrossings() {
    const sounding = picture.ofKind("crossing").filter(({ data }) => data.sounding);
    for (const { element } of actionOf("silence-crossing") ? sounding : []) {
      await commander.send("silence-crossing", [element], element);
    }
  }

  // Reloading leads to the login, but would lose what has been typed into the dialog.
  function signedOut() {
    if (!byId("dialog").open) return location.reload();
    byId("signed-out").hidden = false;
    showConnection(true);
  }

  function paint() {
    picture = new Picture(Infinity, site.states, site.faults, site.gaps);
    diagram.paint(picture);
    dialog.showState(picture);
    annunciator.show(picture);
    document.dispatchEvent(new CustomEvent("picture", { detail: picture }));
    showRoutes(picture);
    showFaults(picture);
  }

  function showConnection(lost) {
    if (!lost) byId("signed-out").hidden = true;
    byId("lost").hidden = !lost || !byId("signed-out").hidden;
    byId("stopped").hidden = lost || !site.stopped;
    byId("live").hidden = lost || site.stopped || Boolean(byId("silent"));
    setAttribute(document.body, "data-stale", lost || site.stopped);
  }

  // H4: the newest first.
  function showEvents({ whole, events }) {
    // After a break in the connection, the rows from before it would hide what was missed.
    if (whole && !site.events.has(events[0]?.position)) site.events.clear();
    for (const event of events) site.events.set(event.position, event);
    const newest = [...site.events.values()].sort((a, b) => b.time - a.time || b.position - a.position);
    for (const { position } of newest.splice(MOST_EVENTS)) site.events.delete(position);
    refill(byId("events"), newest, eventRows);
  }

  function showCounters(counters) {
    const row = ({ element, name, value }) =>
      html(
        "li",
        {},
        element && linked("element", element, { class: "mono" }, element),
        html("span", { class: "what" }, name),
        html("span", { class: "num" }, value),
      );
    refill(byId("counters"), counters, () => counters.map(row));
  }

  // H2: a click opens the element's dialog. On a start signal it is also a route's first click.
  function choose(name, kind, event) {
    // Or the key that opened the dialog would go on to press what has the focus in it.
    event.preventDefault();
    const route = lookUp(destinations, name);
    if (route) {
      const start = dialog.element;
      dialog.close();
      return commander.send("set-route", [start, ...route], `${start} → ${name}`);
    }
    dialog.openForElement(name, kind, picture.states.get(name)?.data ?? {});
    dialog.keepClearOf(event.target);
    select(name);
    showAxles();
  }

  function select(name) {
    dropRoute();
    dialog.showState(picture);
    diagram.mark("chosen", [name]);
    destinations = lookUp(settings.controls.routes, name);
    if (!destinations) return;
    diagram.mark("destination", Object.keys(destinations));
    commander.tell(fillIn(said.chooseDestination, { start: name }), "asking");
    routeTimer = setTimeout(dropRoute, ROUTE_CHOICE_MS);
  }

  function dropRoute() {
    if (destinations) commander.tell("");
    destinations = null;
    clearTimeout(routeTimer);
    diagram.mark("destination", []);
  }

  // A route is not drawn itself: its start signal and the track that it holds stand for it.
  function elementsOf(name) {
    const state = picture.states.get(name);
    if (state?.kind !== "route") return [name];
    const held = picture.ofKind("section").filter(({ data }) => listOf(data.held_by).includes(name));
    return [startOf(state), ...held.map(({ element }) => element)];
  }

  for (const button of document.querySelectorAll("[data-dialog]")) {
    button.addEventListener("click", () => {
      dialog.openForSite(button.dataset.dialog);
      select(null);
    });
  }

  // Confirm closes the dialog so fast that a double click's second half may land on a link.
  document.addEventListener("click", (event) => {
    if (event.detail > 1 && event.target.closest("a")) event.preventDefault();
  });

  async function loadDiagram() {
    try {
      diagram.load(await (await fetchOrFail(linkTo("diagram", settings.plan))).text());
      paint();
    } catch {
      setTimeout(loadDiagram, Feed.RETRY_MS);
    }
  }

  if (settings.plan !== null) loadDiagram();
  new Feed(receive, () => showConnection(true), signedOut);
}
