// Building and updating the document. Text only ever becomes text nodes and attribute values,
// never markup, so names and messages need no escaping.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === undefined) continue;
    // The content security policy forbids the attribute, but allows the property.
    if (name === 'style') node.style.cssText = value;
    else node.setAttribute(name, value === true ? '' : value);
  }
  for (const child of children.flat(Infinity)) {
    if (child || child === 0) node.append(child);
  }
  return node;
}

function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function morphAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === 'style') old.style.cssText = value;
    else old.setAttribute(name, value);
  }
}

function morphChildren(old, fresh) {
  const before = [...old.childNodes];
  const after = [...fresh.childNodes];
  after.forEach((node, index) => {
    const present = before[index];
    if (!present) {
      old.append(node);
    } else if (present.nodeName !== node.nodeName) {
      present.replaceWith(node);
    } else if (node.nodeType === Node.TEXT_NODE) {
      if (present.data !== node.data) present.data = node.data;
    } else {
      morphAttributes(present, node);
      morphChildren(present, node);
    }
  });
  before.slice(after.length).forEach((node) => node.remove());
}

// Changes only what differs, so that focus, scrolling and a half-made click survive an update.
// An element with nothing to show is hidden.
function show(id, ...children) {
  const element = document.getElementById(id);
  morphChildren(element, html('div', {}, children));
  element.hidden = !element.firstChild;
}

// Attributes that make an element call one of main.js's actions, by mouse or by keyboard.
function acts(action, value) {
  return { 'data-action': action, 'data-value': value, tabindex: 0 };
}

// `headings` that start with ">" stand over numbers.
function table(headings, rows) {
  const heading = (text) =>
    html('th', { class: text.startsWith('>') && 'number' }, text.replace(/^>/, ''));
  return html(
    'div',
    { class: 'scroll' },
    html(
      'table',
      {},
      html('thead', {}, html('tr', {}, headings.map(heading))),
      html('tbody', {}, rows),
    ),
  );
}

function numberCell(...children) {
  return html('td', { class: 'number' }, children);
}

function note(...children) {
  return html('p', { class: 'note' }, children);
}

function badge(word) {
  return html('span', { class: 'badge', 'data-state': word }, word);
}

// A long list is cut until its button is pressed. Gives the items to show, and that button.
function abridge(items, most, name, state) {
  if (items.length <= most || state.expanded.has(name)) return [items, null];
  return [
    items.slice(0, most),
    html('button', acts('expand', name), `Show all ${formatCount(items.length)}`),
  ];
}
