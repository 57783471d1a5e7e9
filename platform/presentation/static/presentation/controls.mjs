// What the scripts for forms share: who the page is for, and how to find a control again.
export const { user } = document.body.dataset;
export const arrival = performance.getEntriesByType("navigation")[0] ?? {};

// Attributes, since a field named "method" or "action" hides the form's own property.
export const isPosted = (form) => form?.getAttribute("method")?.toLowerCase() === "post";

const controlsOf = (form) =>
  [...document.querySelectorAll("input, select, textarea, button")].filter((each) => each.form === form);

export const submitButtons = (form) => controlsOf(form).filter((each) => each.type === "submit");

export const isTick = (control) => ["checkbox", "radio"].includes(control.type);

// A name for a control or link that its like has too, once the page is drawn again.
export function keyOf(node) {
  const own = (name) => node.getAttribute(name);
  const value = isTick(node) || node.matches("button") ? own("value") : null;
  const text = node.matches("button, summary") && !own("name") ? node.textContent.trim() : null;
  const label = own("aria-label") ?? own("placeholder");
  const around = node.parentElement?.closest("details[id], tr[id], li[id]")?.id;
  const id = own("name") ? null : own("id");
  return JSON.stringify([node.localName, id, own("name"), own("href"), value, text, value ? null : label, around]);
}

export const stored = {
  get: (name) => JSON.parse(sessionStorage.getItem(name)),
  set(name, value) {
    try {
      if (value === null) sessionStorage.removeItem(name);
      else sessionStorage.setItem(name, JSON.stringify(value));
    } catch (error) {
      // A full store must not stop a form from being sent.
      console.warn(error);
    }
  },
};
