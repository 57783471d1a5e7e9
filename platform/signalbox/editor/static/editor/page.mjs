// What the editor's scripts know of their page.
export const byId = (id) => document.getElementById(id);
export const settings = JSON.parse(byId("settings").textContent);
export const { words } = settings;

export const fillIn = (pattern, values) => pattern.replace(/\{(\w+)\}/g, (_, name) => values[name]);

// Text goes in as text nodes, so a name is never read as markup.
function furnish(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value || value === 0) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

export const html = (name, attributes = {}, ...children) => furnish(document.createElement(name), attributes, children);
export const svg = (name, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
