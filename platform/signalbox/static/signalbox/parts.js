// What every script of replay and the panel uses. They are plain scripts that share one scope, so
// that an evidence bundle can hold them joined in a single file.
"use strict";

const byId = (id) => document.getElementById(id);
const settings = JSON.parse(byId("settings").textContent);
const { words } = settings;

// Text goes in as text nodes, so nothing that a sender wrote is ever read as markup.
function furnish(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) setAttribute(node, name, value);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

function setAttribute(node, name, value) {
  if (value === false || value == null) node.removeAttribute(name);
  else if (node.getAttribute(name) !== (value = value === true ? "" : String(value))) {
    node.setAttribute(name, value);
  }
}

const html = (name, attributes = {}, ...children) =>
  furnish(document.createElement(name), attributes, children);
const svg = (name, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

// Names come from outside, and one such as "constructor" must not find what every object inherits.
const lookUp = (table, name) => (table && Object.hasOwn(table, name) ? table[name] : undefined);
const fillIn = (pattern, values) => pattern.replace(/\{(\w+)\}/g, (_, name) => values[name]);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

// The address of an event's or an element's page. An offline replay has none.
const linkTo = (page, key) => settings.links?.[page].replace("*", () => encodeURIComponent(key));

function linked(page, key, attributes, ...children) {
  const href = linkTo(page, key);
  return html(href ? "a" : "span", { ...attributes, href }, ...children);
}

// Times as the site's own clocks show them, whatever the browser's zone.
const siteTime = {
  zone: new Intl.DateTimeFormat("en", { timeZone: settings.zone, timeZoneName: "longOffset" }),

  offsetMs(time) {
    const [, sign, hours = 0, minutes = 0] = this.zone.format(time).match(/GMT(?:(.)(\d+):(\d+))?/);
    return (sign === "+" ? 1 : -1) * (hours * 60 + Number(minutes)) * 60_000;
  },

  offset(time) {
    const offsetMs = this.offsetMs(time);
    return (offsetMs < 0 ? "−" : "+") + new Date(Math.abs(offsetMs)).toISOString().slice(11, 16);
  },

  // "2026-03-29 01:59:58.120", or the part of it between two indexes.
  text(time, from = 0, to = 23) {
    return new Date(time + this.offsetMs(time)).toISOString().replace("T", " ").slice(from, to);
  },

  // Reads what `text` writes, or a time of day on the day of `near`. Of the two meanings of the
  // repeated autumn hour, it takes the one nearer `near`.
  read(text, near) {
    const written = text.trim().match(/^(?:(\d{4}-\d\d-\d\d)[ T])?(\d\d?)(:\d\d(?::\d\d(?:\.\d{1,3})?)?)$/);
    if (!written) return null;
    const [, day = this.text(near, 0, 10), hour, rest] = written;
    const wall = Date.parse(`${day}T${hour.padStart(2, "0")}${rest}Z`);
    if (Number.isNaN(wall)) return null;
    const meanings = [-DAY_MS, DAY_MS].map((shift) => wall - this.offsetMs(wall + shift));
    const valid = meanings.filter((time) => time + this.offsetMs(time) === wall);
    return valid.sort((a, b) => Math.abs(a - near) - Math.abs(b - near))[0] ?? meanings[0];
  },
};
const DAY_MS = 86_400_000;

async function fetchOrFail(url, parameters) {
  const address = parameters ? `${url}?${new URLSearchParams(parameters)}` : url;
  // A redirect leads to the login page, which is no answer.
  const response = await fetch(address, { redirect: "manual" });
  if (response.type === "opaqueredirect") throw Object.assign(new Error(url), { signedOut: true });
  if (!response.ok) throw new Error(`${response.status} from ${url}`);
  return response;
}
