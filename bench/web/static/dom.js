// Text only ever enters the page as text nodes.
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Makes `old` like `fresh` in place, so that focus, typing, scrolling and plots survive.
export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.hasAttribute("data-keep") && fresh.hasAttribute("data-keep")) {
    Object.assign(old.dataset, fresh.dataset);
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map((node) => node.id));
  const byId = new Map();
  for (const child of [...old.children].filter((each) => each.id)) {
    if (ids.has(child.id)) byId.set(child.id, child);
    else child.remove();
  }
  let at = old.firstChild;
  for (const node of wanted) {
    const match = node.id ? byId.get(node.id) : !at?.id && at?.nodeName === node.nodeName && at;
    // Moving an element would take its focus away, so what stands before it goes instead.
    while (match && at && at !== match && !at.id) at = dropped(at);
    if (match && match === at) at = at.nextSibling;
    else old.insertBefore(match || node, at);
    if (match) morph(match, node);
  }
  while (at) at = dropped(at);
}

function dropped(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
