// H5: each crossing's desk. Every indication has a word and a shape as well as a colour.
const { words, deskWords: said } = JSON.parse(document.getElementById("settings").textContent);

const lit = (tone, word) => ({ tone, word });
const supply = (good, word) => (good ? lit("good", said.good) : lit("bad", word));
const running = (on) => (on ? lit("on", said.on) : lit("off", said.off));
const listOf = (value) => (Array.isArray(value) ? value : []);

// What each indication shows, given the state of a crossing that reports its whole cabinet.
const INDICATIONS = {
  control_signal: ({ control_signal: aspect }) => lit(aspect === "protected" ? "on" : "off", said[aspect]),
  barriers: ({ barriers }, index) => {
    const position = listOf(barriers)[index];
    return lit(position === "up" ? "off" : "on", said[position]);
  },
  obstacle: ({ obstacle }) => (obstacle ? lit("bad", said.yes) : lit("good", said.no)),
  bell: ({ bell }) => running(bell),
  heater: ({ heater }) => running(heater),
  barred: (data) => {
    const names = [...listOf(data.barred), ...listOf(data.barred_approaches)];
    return names.length > 0 ? lit("bad", names.join(", ")) : lit("good", said.no);
  },
  mains: ({ mains }) => supply(mains, said.failed),
  chargers: ({ chargers }, index) => supply(listOf(chargers)[index], said.failed),
  batteries: ({ batteries }, index) => supply(listOf(batteries)[index], said.low),
  door: ({ door }) => lit(door === "closed" ? "good" : "bad", said[door]),
  link: () => lit("good", said.good),
  may_reset: ({ may_reset: permitted, health }) => {
    if (permitted) return lit("on", said.permitted);
    return lit("off", health === "fault" ? said.notPermitted : said.notNeeded);
  },
};

function indication(key, index, data, health) {
  if (key === "link" && data.link === false) return lit("bad", said.lost);
  if (key === "health" && health) return lit("bad", words.severities[health]);
  if (!data.state || data.state === "unknown") return null;
  if (key === "health") return lit("good", said.healthy);
  if (key === "state") {
    const remarks = [data.obstacle && words.obstacle, data.local && said.local].filter(Boolean);
    const tone = data.state === "open" ? "off" : "on";
    return lit(data.obstacle ? "bad" : tone, [words.states.crossing[data.state], ...remarks].join(", "));
  }
  // Other equipment may report no more than a crossing's state.
  return "mains" in data ? INDICATIONS[key](data, index) : null;
}

document.addEventListener("picture", ({ detail: picture }) => {
  for (const desk of document.querySelectorAll("[data-crossing]")) {
    const name = desk.dataset.crossing;
    const data = picture.dataOf(name) ?? {};
    for (const lamp of desk.querySelectorAll("[data-key]")) {
      const { key, index } = lamp.dataset;
      const shown = indication(key, Number(index), data, picture.health.get(name));
      const word = shown?.word ?? words.unknown;
      lamp.dataset.tone = data.testing ? "test" : (shown?.tone ?? "unknown");
      if (lamp.lastElementChild.textContent !== word) lamp.lastElementChild.textContent = word;
    }
  }
});
