// Describe elements with h(), and bring the page up to date with patch(). Elements are reused, so focus and
// scroll positions survive an update. Text only ever becomes a text node: no name can turn into markup.

const SVG = "http://www.w3.org/2000/svg";

/** h("p.note", {title: "…"}, "text", child, [more]); the attributes may be left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const attributes = rest[0]?.constructor === Object && !rest[0].tag ? { ...rest.shift() } : {};
  attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  return { tag, attributes, children: rest };
}

const present = (value) => value !== null && value !== undefined && value !== false;

function fits(node, wanted) {
  if (!wanted.tag) return node.nodeType === Node.TEXT_NODE;
  return node.localName === wanted.tag && node.described?.key === wanted.attributes.key;
}

function create(parent, wanted) {
  if (!wanted.tag) return document.createTextNode("");
  const drawn = wanted.tag === "svg" || parent.namespaceURI === SVG;
  return drawn ? document.createElementNS(SVG, wanted.tag) : document.createElement(wanted.tag);
}

function update(node, wanted) {
  if (!wanted.tag) {
    if (node.data !== String(wanted)) node.data = wanted;
    return;
  }
  const before = node.described ?? {};
  for (const name of Object.keys({ ...before, ...wanted.attributes })) {
    const value = wanted.attributes[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on")) node[name] = value ?? null;
    else if (present(value)) node.setAttribute(name, value === true ? "" : value);
    else node.removeAttribute(name);
  }
  node.described = wanted.attributes;
  patch(node, wanted.children);
}

export function patch(parent, ...children) {
  const wanted = children.flat(Infinity).filter((child) => present(child) && child !== "");
  const keys = new Set(wanted.map((child) => child.attributes?.key));
  let node = parent.firstChild;
  for (const child of wanted) {
    while (node?.described?.key !== undefined && !keys.has(node.described.key)) node = drop(node);
    const target = node && fits(node, child) ? node : parent.insertBefore(create(parent, child), node);
    update(target, child);
    node = target.nextSibling;
  }
  while (node) node = drop(node);
}

function drop(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

const ICONS = {
  play: "M5 3l8 5-8 5z",
  pause: "M5.5 3v10M10.5 3v10",
  ring: "M8 3a5 5 0 100 10A5 5 0 008 3z",
  clock: "M8 2a6 6 0 100 12A6 6 0 008 2zM8 5v3l2 1.5",
  wave: "M1.5 8c1.5-8 3 8 5 0s3 3 4.5 0h3.5",
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1",
  question: "M5.2 5.5a2.8 2.8 0 114.2 2.4C8.5 8.4 8 8.9 8 10M8 13v.1",
  unplugged: "M3 3l10 10M13 3L3 13",
  check: "M3 8.5l3.5 3.5L13 4.5",
};

export function icon(name) {
  return h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": "true" }, h("path", { d: ICONS[name] }));
}

/** A state shown by colour, icon and word, so that it never depends on colour alone. */
export function badge(tone, iconName, text) {
  return h(`span.badge.${tone}`, icon(iconName), text);
}

export function notice(tone, ...content) {
  return h(`div.notice.${tone}`, icon("warning"), h("div", content));
}

/** Pairs of a name and a value; a pair without a value is left out. */
export function facts(pairs) {
  const shown = pairs.filter(([, value]) => present(value));
  return h(
    "dl.facts",
    shown.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}
