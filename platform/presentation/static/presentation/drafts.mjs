// Keeps what was entered and not yet accepted, for as long as the tab is open, and puts it back.
import { forgetFiles, keepFiles, keptFiles } from "./chosen_files.mjs";
import { arrival, isPosted, isTick, keyOf, stored, submitButtons, user } from "./controls.mjs";

// These choose what a page lists, and not what its forms are about.
const VIEWING = ["page", "cursor", "order", "live", "from", "to"];
const NEVER_KEPT = "[type=hidden], [type=password], [data-submit], [data-no-draft], [data-no-draft] *, dialog *, .events *";
const STORE = `drafts ${user}`;

// By page and field: { value, initial, address }. `address` is set for a filter, which belongs to one view.
const drafts = stored.get(STORE) ?? {};
const save = () => stored.set(STORE, drafts);
const address = () => location.pathname + location.search;

function page() {
  const query = new URLSearchParams(location.search);
  for (const name of VIEWING) query.delete(name);
  return `${location.pathname}?${query}`;
}

const isKept = (field) =>
  field.matches("main :is(input, select, textarea)[name]") &&
  !field.matches(NEVER_KEPT) &&
  field.form &&
  submitButtons(field.form).length > 0;

// Pairs of key and field. Fields that look alike are told apart by their order.
function fields() {
  const seen = new Map();
  return [...document.querySelectorAll("main :is(input, select, textarea)[name]")]
    .filter((field) => field.form && !field.matches(NEVER_KEPT))
    .map((field) => {
      const key = keyOf(field);
      seen.set(key, (seen.get(key) ?? 0) + 1);
      return [`${key}${seen.get(key)}`, field];
    });
}

function valueOf(field, initially = false) {
  if (isTick(field)) return initially ? field.defaultChecked : field.checked;
  if (!field.options) return initially ? field.defaultValue : field.value;
  const chosen = [...field.options].filter((each) => (initially ? each.defaultSelected : each.selected));
  if (!chosen.length && !field.multiple && field.options.length) chosen.push(field.options[0]);
  return JSON.stringify(chosen.map((option) => option.value));
}

function note({ target }) {
  if (!isKept(target)) return;
  const own = (drafts[page()] ??= {});
  // Ticking one radio button clears another, which gets no event.
  for (const [key, field] of fields()) {
    if (field !== target && !(field.type === "radio" && field.name === target.name)) continue;
    const [value, initial] = [valueOf(field), valueOf(field, true)];
    if (value === initial) delete own[key];
    else if (field.type === "file") own[key] = { files: keepFiles(field.files), initial };
    else own[key] = { value, initial, address: isPosted(field.form) ? null : address() };
  }
  save();
}

export function noteSent(form) {
  const keys = fields().filter(([, field]) => field.form === form).map(([key]) => key);
  if (user) stored.set("sent", { user, page: page(), keys, posted: isPosted(form) });
  if (form.matches("[data-log-out]")) {
    sessionStorage.clear();
    forgetFiles();
  }
}

function drop(from, keys) {
  for (const key of keys) {
    if (drafts[from]?.[key]?.files) forgetFiles(drafts[from][key].files);
    delete drafts[from]?.[key];
  }
  save();
}

function wasRefused() {
  const shown = arrival.redirectCount ? ".notice.error" : ".notice.error, .errorlist, .notice.fault:not([hidden])";
  return arrival.type !== "navigate" || !document.referrer || arrival.responseStatus >= 400 || document.querySelector(shown);
}

async function putBack(field, draft) {
  if (draft.files) {
    // A file that was found faulty is about to be mended, and the copy would be the old one.
    const files = field.matches("[aria-invalid]") ? [] : await keptFiles(draft.files);
    const chosen = new DataTransfer();
    for (const file of files) chosen.items.add(file);
    if (files.length && !field.files.length) field.files = chosen.files;
    return files.length > 0;
  }
  if (isTick(field)) field.checked = draft.value;
  else if (!field.options) field.value = draft.value;
  else for (const option of field.options) option.selected = JSON.parse(draft.value).includes(option.value);
  return true;
}

// A field that offers the present time starts from another value every minute.
const isTime = (value) => /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d/.test(value);
const startAlike = (one, other) => one === other || (isTime(one) && isTime(other));

async function restore(returning) {
  const own = drafts[page()] ?? {};
  // Where the page now starts from another value, the draft was accepted or overtaken.
  const fits = ([key, field]) =>
    own[key] &&
    startAlike(own[key].initial, valueOf(field, true)) &&
    !field.disabled &&
    (!own[key].address || (returning && own[key].address === address()));
  const found = fields().filter(fits);
  const isShown = document.querySelector("main form");
  if (isShown) drop(page(), Object.keys(own).filter((key) => !found.some(([each]) => each === key)));
  const done = await Promise.all(found.map(([key, field]) => putBack(field, own[key])));
  for (const [, field] of found) {
    const folded = field.closest("details:not(.menu)");
    if (folded) folded.open = true;
    field.dispatchEvent(new Event("change", { bubbles: true }));
  }
  document.getElementById("draft-restored").hidden = !done.includes(true);
}

export function keepDrafts() {
  const sent = stored.get("sent");
  stored.set("sent", null);
  // A form that led to the login page was not accepted, so its draft stays.
  if (!user) return;
  if (sent?.user === user && !(sent.posted && wasRefused())) drop(sent.page, sent.keys);
  addEventListener("input", note);
  document.querySelector("#draft-restored button").addEventListener("click", () => {
    drop(page(), Object.keys(drafts[page()] ?? {}));
    for (const form of document.querySelectorAll("main form")) HTMLFormElement.prototype.reset.call(form);
    document.getElementById("draft-restored").hidden = true;
  });
  restore(arrival.type !== "navigate" || Boolean(sent?.posted));
}
