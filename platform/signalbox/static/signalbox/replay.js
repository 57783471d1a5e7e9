// The replay page and the offline replay: joins the player to the diagram, the lists and the controls.
"use strict";
{
  // How many traces the chart starts with, beside a diagram and without one.
  const USUAL_TRACES = { beside: 6, alone: 14 };
  const history = settings.reel ? new RecordedHistory() : new ServerHistory();
  const player = new Player(history, show, showTrouble);
  const diagram = new Diagram((name) => timeline.toggle(name));
  const eventList = new FollowingList((index) => player.goToEvent(index), explain);
  const timeline = new Timeline(history, {
    onSeek: (time) => player.seek(time),
    onNames: () => showAddress(),
    onTrouble: showTrouble,
  });
  let plan;
  let painted = "";
  let addressTimer;

  function show() {
    const { reel, time, count } = player;
    byId("trouble").hidden = true;
    setAttribute(byId("play"), "data-playing", player.playing);
    if (document.activeElement !== byId("clock")) byId("clock").value = siteTime.text(time);
    byId("offset").textContent = siteTime.offset(time);
    if (plan === undefined) chooseFirstView();
    if (plan !== reel.planAt(time)) loadPlan(reel.planAt(time));
    timeline.follow(time);
    eventList.show(reel.events, count);
    paint();
    clearTimeout(addressTimer);
    addressTimer = setTimeout(showAddress, 150);
  }

  function paint() {
    const { reel, time, count } = player;
    const picture = reel.picture(time, count);
    // Most frames change nothing but the clock.
    const key = JSON.stringify([reel.start, count, picture.faults, picture.unobserved.size]);
    if (painted === (painted = key)) return;
    diagram.paint(picture);
    const current = reel.events[count - 1];
    if (!player.playing && current?.time === time) diagram.reveal(current.element);
    showRoutes(picture);
    showFaults(picture);
  }

  async function loadPlan(position) {
    plan = position;
    try {
      const markup = position === null ? "" : await history.diagram(position);
      if (position !== plan) return;
      diagram.load(markup);
      painted = "";
      paint();
      diagram.reveal(...timeline.names);
      diagram.mark("chosen", settings.elements.slice(0, 1));
      eventList.recentre();
    } catch (error) {
      plan = null;
      showTrouble(error);
    }
  }

  // The chart starts with what changed nearest the moment, over a period in which something does.
  function chooseFirstView() {
    const away = ({ time }) => Math.abs(time - player.time);
    const nearest = player.reel.changes().sort((a, b) => away(a) - away(b));
    if (timeline.names.length < 2) {
      const names = new Set([...timeline.names, ...nearest.map(({ element }) => element)]);
      timeline.names = [...names].slice(0, USUAL_TRACES[player.reel.plans.length ? "beside" : "alone"]);
    }
    const asked = Number(new URLSearchParams(location.search).get("period"));
    const reach = nearest.length ? away(nearest[Math.min(4, nearest.length - 1)]) : 0;
    const periods = [...byId("period").options].map(({ value }) => Number(value));
    const enough = periods.find((s) => s >= byId("period").value && s * 500 >= reach);
    byId("period").value = periods.includes(asked) ? asked : (enough ?? periods.at(-1));
    timeline.placeAround(player.time);
  }

  function showAddress() {
    if (!byId("moment")) return;
    const iso = (time) => new Date(time).toISOString();
    const query = new URLSearchParams({ at: iso(player.time), period: byId("period").value });
    for (const name of timeline.names) query.append("element", name);
    byId("moment").search = query;
    window.history.replaceState(null, "", `?${query}`);
    const notice = document.querySelector("form.archived");
    if (notice) {
      const isShown = ([first, last]) => first <= timeline.end && timeline.start <= last;
      notice.hidden = !settings.archived.some(isShown);
      const asked = { from: iso(timeline.start), to: iso(timeline.end), next: location.pathname + location.search };
      for (const input of notice.querySelectorAll("input")) input.value = asked[input.name] ?? input.value;
    }
    for (const link of document.querySelectorAll("[data-for-period]")) {
      const period = { site: settings.site, from: iso(timeline.start), to: iso(timeline.end) };
      const given = Object.fromEntries(new URLSearchParams(link.search));
      const asked = new URLSearchParams({ ...given, ...period });
      if (link.matches("[data-for-elements]")) {
        asked.delete("element");
        for (const name of timeline.names) asked.append("element", name);
      }
      link.search = asked;
    }
  }

  async function explain(event) {
    try {
      const explanation = await history.explanation(event);
      if (explanation) showExplanation(explanation, (time) => player.seek(time));
      eventList.recentre();
    } catch (error) {
      showTrouble(error);
    }
  }

  function showTrouble(error) {
    console.warn(error);
    byId("trouble").textContent = error?.signedOut ? words.signedOut : words.offline;
    byId("trouble").hidden = false;
  }

  function changeSpeed(by) {
    const speed = byId("speed");
    speed.selectedIndex = clamp(speed.selectedIndex + by, 0, speed.length - 1);
    player.speed = Number(speed.value);
  }

  function goToFault(direction) {
    const time = timeline.faultFrom(player.time, direction);
    if (time !== undefined) player.seek(time);
  }

  const togglePlay = () => (player.playing ? player.pause() : player.play());
  const KEYS = {
    " ": togglePlay,
    ArrowLeft: ({ shiftKey }) => (shiftKey ? player.nudge(-1000) : player.step(-1)),
    ArrowRight: ({ shiftKey }) => (shiftKey ? player.nudge(1000) : player.step(1)),
    ",": () => player.nudge(-1),
    ".": () => player.nudge(1),
    "-": () => changeSpeed(-1),
    "+": () => changeSpeed(1),
    p: () => goToFault(-1),
    n: () => goToFault(1),
  };
  document.addEventListener("keydown", (event) => {
    const action = lookUp(KEYS, event.key.length > 1 ? event.key : event.key.toLowerCase());
    const typing = event.target.matches('input:not([type="range"]), select');
    const pressing = event.key === " " && event.target.matches("button, summary");
    if (!action || typing || pressing || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action(event);
  });

  const on = (id, type, listener) => byId(id)?.addEventListener(type, listener);
  on("why-close", "click", () => (byId("why").hidden = true));
  on("play", "click", togglePlay);
  on("step-back", "click", () => player.step(-1));
  on("step-on", "click", () => player.step(1));
  on("speed", "change", () => changeSpeed(0));
  on("earlier", "click", () => player.nudge(-timeline.length));
  on("later", "click", () => player.nudge(timeline.length));
  on("period", "change", () => {
    timeline.placeAround(player.time);
    show();
  });
  on("clock", "focus", () => player.pause());
  on("clock", "blur", () => player.reel && show());
  on("go", "submit", (event) => {
    const time = siteTime.read(byId("clock").value, player.time);
    event.preventDefault();
    if (time !== null) {
      byId("clock").blur();
      player.seek(time);
    } else if (settings.links) {
      // The server reads every other way of writing a time. The period and the chart stay.
      showAddress();
      clearTimeout(addressTimer);
      const query = new URLSearchParams(location.search);
      query.set("near", query.get("at"));
      query.set("at", byId("clock").value);
      location.search = query;
    } else {
      byId("trouble").textContent = fillIn(words.notATime, { example: siteTime.text(player.time, 0, 19) });
      byId("trouble").hidden = false;
    }
  });
  on("moment", "click", async (event) => {
    // Without a clipboard, which needs HTTPS away from this machine, it is an ordinary link.
    if (!navigator.clipboard) return;
    event.preventDefault();
    showAddress();
    const link = event.currentTarget;
    const label = (link.dataset.label ??= link.textContent);
    await navigator.clipboard.writeText(link.href).catch(() => location.assign(link.href));
    link.textContent = link.dataset.copied;
    setTimeout(() => (link.textContent = label), 1500);
  });

  changeSpeed(0);
  // No server reads an offline replay's address, which links to a moment in milliseconds.
  const linked = settings.reel && Number(new URLSearchParams(location.search).get("at"));
  player.seek(linked || settings.at);
}
