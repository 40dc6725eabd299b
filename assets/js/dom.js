// @ts-nocheck
// Builds and updates elements from the server's `[tag, attributes, ...children]` lists. No HTML is ever parsed.

const NAMESPACES = { svg: "http://www.w3.org/2000/svg", math: "http://www.w3.org/1998/Math/MathML" };
const described = new WeakMap();
const fallbacks = new WeakMap();
const filled = new WeakMap();

function fits(element, node) {
  if (typeof node === "string") return element.nodeType === Node.TEXT_NODE;
  const before = described.get(element);
  return before?.[0] === node[0] && ["key", "data-slot", "data-own"].every((name) => before[1][name] === node[1][name]);
}

function update(element, node) {
  if (typeof node === "string") {
    if (element.data !== node) element.data = node;
    return;
  }
  if (described.get(element) === node) return;
  const [, attributes, ...children] = node;
  const before = described.get(element)?.[1] ?? {};
  for (const name in before) if (!(name in attributes)) element.removeAttribute(name);
  for (const name in attributes) if (before[name] !== attributes[name]) element.setAttribute(name, attributes[name]);
  described.set(element, node);
  if ("data-slot" in attributes) fallbacks.set(element, children);
  else if (!("data-own" in attributes)) patch(element, children);
}

// Changes only what differs, so that focus, scroll positions and open menus survive a redraw.
export function patch(parent, nodes) {
  nodes.forEach((node, index) => {
    let element = parent.childNodes[index];
    if (!element || !fits(element, node)) {
      const fresh =
        typeof node === "string"
          ? document.createTextNode("")
          : document.createElementNS(NAMESPACES[node[0]] ?? parent.namespaceURI, node[0]);
      if (element) element.replaceWith(fresh);
      else parent.append(fresh);
      element = fresh;
    }
    update(element, node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

export function fillSlots(root, contents) {
  for (const slot of root.querySelectorAll("[data-slot]")) {
    const content = contents[slot.dataset.slot];
    const wanted = content ?? fallbacks.get(slot);
    if (!slot.isConnected || !wanted || filled.get(slot) === wanted) continue;
    filled.set(slot, wanted);
    patch(slot, content ? [content] : wanted);
    fillSlots(slot, contents);
  }
}

/** @type {(selector: string) => NodeListOf<any>} */
export const all = (selector) => document.querySelectorAll(selector);
