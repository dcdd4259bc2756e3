// Making and updating elements. All text goes in as text.

export const OFF_DB = -120;

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {string} className @param {...(Node | string)} content
 */
export function make(tag, className = "", ...content) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...content);
  return node;
}

/**
 * @param {string} tag @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} content
 */
export function shape(tag, attributes, ...content) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...content);
  return node;
}

/** @param {string} label @param {() => unknown} action */
export function button(label, action, className = "") {
  const node = make("button", className, label);
  node.type = "button";
  node.onclick = action;
  return node;
}

/** @param {Element} node @param {string} content */
export function setText(node, content) {
  if (node.textContent !== content) node.textContent = content;
}

/** @param {Element} node @param {boolean} pressed */
export const setPressed = (node, pressed) => node.setAttribute("aria-pressed", String(pressed));

/** @param {Element} node @param {boolean} enabled */
export const setEnabled = (node, enabled) => node.toggleAttribute("disabled", !enabled);

/**
 * @template Item
 * @typedef {{node: Element, draw: (item: Item) => void}} Row
 */

/**
 * Gives a function that shows a list of items. A row lives for as long as its key keeps its place,
 * so that a button neither vanishes nor changes its meaning under a finger.
 * @template Item
 * @param {Element} parent @param {(item: Item) => unknown} keyOf
 * @param {(item: Item) => Row<Item>} makeRow
 * @returns {(items: Item[]) => void}
 */
export function list(parent, keyOf, makeRow) {
  /** @type {(Row<Item> & {key: unknown})[]} */
  const rows = [];
  return (items) => {
    for (const row of rows.splice(items.length)) row.node.remove();
    items.forEach((item, i) => {
      if (rows[i]?.key !== keyOf(item)) {
        const row = { ...makeRow(item), key: keyOf(item) };
        if (rows[i]) rows[i].node.replaceWith(row.node);
        else parent.append(row.node);
        rows[i] = row;
      }
      rows[i].draw(item);
    });
  };
}

/** @param {Element} parent @returns {(lines: string[]) => void} */
export const textList = (parent) =>
  list(parent, String, (line) => ({ node: make("li", "", line), draw() {} }));

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {number} value @param {number} decimals */
export const signed = (value, decimals) =>
  (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

/** @param {number} db */
export function decibels(db) {
  if (!Number.isFinite(db)) return "–";
  return db <= OFF_DB ? "off" : `${signed(db, 1)} dB`;
}

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} words */
export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
