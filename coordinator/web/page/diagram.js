// The N2 diagram. Disciplines stand on the diagonal; a response leaves along its discipline's row
// and reaches its target along a column, so feedback lies below the diagonal.

const MOST_LABELLED = 7; // with more, cells are too small for their variables' names
const MOST_BESIDE_LINK = 24; // with more, the diagram takes the page's width
const SYSTEM = 'system-wide'; // the last node, where the study has functions of its own

// Each cell is {row, column, links, names}. Those in the system's column have no links.
function diagramModel(state) {
  const links = linksInFocus(state);
  const uses = state.view.study.functions
    .flatMap((each) => each.uses.map(splitName))
    .filter((use) => !state.focus || use.discipline === state.focus);
  const near = new Set(links.flatMap((link) => [link.from.discipline, link.to.discipline]));
  const nodes = state.view.study.disciplines
    .map((discipline) => discipline.name)
    .filter((name) => !state.focus || name === state.focus || near.has(name));
  const places = new Map(nodes.map((name, index) => [name, index]));
  const system = uses.length ? nodes.push(SYSTEM) - 1 : -1;

  const cells = new Map();
  const cellAt = (from, column) => {
    const row = places.get(from.discipline);
    const key = row * nodes.length + column;
    if (!cells.has(key)) cells.set(key, { row, column, links: [], names: new Set() });
    cells.get(key).names.add(from.variable);
    return cells.get(key);
  };
  links.forEach((link) => cellAt(link.from, places.get(link.to.discipline)).links.push(link));
  uses.forEach((use) => cellAt(use, system));
  return { nodes, system, cells: [...cells.values()] };
}

function diagramGrid(nodes) {
  const isLabelled = nodes.length <= MOST_LABELLED;
  const step = nodes.length <= MOST_BESIDE_LINK ? 22 : 12;
  const longest = Math.min(
    nodes.reduce((most, name) => Math.max(most, name.length), 0),
    18,
  );
  const [across, down, margin] = isLabelled ? [124, 88, 0] : [step, step, 12 + 6.5 * longest];
  return {
    isLabelled,
    across,
    down,
    margin,
    width: margin + across * nodes.length,
    height: down * nodes.length,
    x: (column) => margin + across * (column + 0.5),
    y: (row) => down * (row + 0.5),
  };
}

function centredBox(grid, row, column, width, height, rounding) {
  return svg('rect', {
    x: grid.x(column) - width / 2,
    y: grid.y(row) - height / 2,
    width,
    height,
    rx: rounding,
  });
}

function cellPath(grid, { row, column }) {
  return `M${grid.x(row)} ${grid.y(row)}H${grid.x(column)}V${grid.y(column)}`;
}

// Up to three lines of names.
function cellLines(names) {
  const lines = [];
  for (const name of names) {
    if (lines.length && lines.at(-1).length + name.length < 13)
      lines[lines.length - 1] += `, ${name}`;
    else lines.push(shorten(name, 14));
  }
  return lines.length > 3 ? [...lines.slice(0, 2), `… ${names.size} in all`] : lines;
}

function labelledCell(grid, { row, column, names }) {
  const lines = cellLines(names);
  const [x, y, half] = [grid.x(column), grid.y(row), 7 + 7.5 * lines.length];
  return [
    svg('path', { d: `M${x - 46} ${y - half}h102l-10 ${2 * half}h-102z` }),
    lines.map((line, at) => svg('text', { x, y: y + 15 * (at - (lines.length - 1) / 2) }, line)),
  ];
}

// Pressing a cell chooses its widest gap, and pressing it again the next of its links.
function cellAction(cell, state) {
  const at = cell.links.findIndex((link) => link.index === state.link);
  const next = at < 0 ? widestLink(cell.links) : cell.links[(at + 1) % cell.links.length];
  return {
    ...acts('link', next.index),
    class: `cell ${gapClass(widestLink(cell.links))} ${at < 0 ? '' : 'chosen'}`,
  };
}

function diagramCell(grid, cell, state) {
  const title = cell.links.length
    ? cell.links.map(linkTitle).join('\n')
    : [...cell.names].join(', ');
  return svg(
    'g',
    cell.links.length ? cellAction(cell, state) : { class: 'cell gap-unknown' },
    svg('title', {}, title),
    grid.isLabelled
      ? labelledCell(grid, cell)
      : centredBox(grid, cell.row, cell.column, grid.across - 1.5, grid.down - 1.5, 2),
  );
}

function diagramNode(grid, name, index, isSystem, state) {
  const isAwaited = longWaits(state.status).some((wait) => wait.discipline === name);
  const attributes = isSystem
    ? { class: 'node system' }
    : { ...acts('focus', name), class: `node ${isAwaited ? 'awaited' : ''}` };
  const y = grid.y(index);
  return svg(
    'g',
    attributes,
    svg('title', {}, name),
    grid.isLabelled
      ? [
          centredBox(grid, index, index, 114, 44, 8),
          svg('text', { x: grid.x(index), y }, shorten(name, 14)),
        ]
      : [
          svg('rect', {
            class: 'band',
            x: 0,
            y: y - grid.down / 2,
            width: grid.width,
            height: grid.down,
          }),
          centredBox(grid, index, index, grid.across - 1.5, grid.down - 1.5, 2),
          svg('text', { class: 'side', x: grid.margin - 6, y }, shorten(name, 18)),
        ],
  );
}

function showDiagram(state) {
  const { nodes, system, cells } = diagramModel(state);
  const grid = diagramGrid(nodes);
  const chosen = cells.find((cell) => cell.links.some((link) => link.index === state.link));
  const isLarge = state.view.study.disciplines.length > MOST_BESIDE_LINK;
  for (const id of ['diagram', 'link-card'])
    document.getElementById(id).classList.toggle('full', isLarge);
  show(
    'diagram',
    html(
      'h2',
      {},
      'Coupling ',
      html('small', {}, state.focus ? `around ${state.focus}` : 'N² diagram'),
      state.focus && html('button', acts('focus', state.focus), 'Show all'),
    ),
    html(
      'div',
      { class: 'legend' },
      html('span', {}, 'gap'),
      GAP_LEVELS.map((level, index) =>
        html('span', {}, html('i', { class: `dot gap-${index}` }), level.label),
      ),
    ),
    html(
      'div',
      { class: 'canvas' },
      svg(
        'svg',
        {
          class: grid.isLabelled ? 'labelled' : 'compact',
          viewBox: `0 0 ${grid.width} ${grid.height}`,
          style: `max-width: ${1.15 * grid.width}px; min-width: ${(grid.isLabelled ? 0.5 : 0.8) * grid.width}px`,
        },
        svg('path', { class: 'flow', d: cells.map((cell) => cellPath(grid, cell)).join('') }),
        svg('path', { class: 'flow chosen', d: chosen && cellPath(grid, chosen) }),
        nodes.map((name, index) => diagramNode(grid, name, index, index === system, state)),
        cells.map((cell) => diagramCell(grid, cell, state)),
      ),
    ),
    note(
      'Responses leave along a row and reach their targets along a column. ',
      'Choose a cell to follow a link, or a discipline to see only its neighbours.',
    ),
  );
}
