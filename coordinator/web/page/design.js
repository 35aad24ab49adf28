// The design within its bounds, and what each constraint costs.

const MOST_CONSTRAINTS = 100;
const MOST_DISCIPLINES = 12;
const MOST_VARIABLES = 20;
const ON_BOUND = 1e-6; // of the span between the bounds

function constraintElements(prefix, constraints, formulas) {
  return Object.entries(constraints ?? {}).flatMap(([name, constraint]) =>
    listOf(constraint?.value).map((value, index) => ({
      name: prefix + elementName(name, constraint?.value, index),
      formula: formulas?.get(name),
      value,
      units: constraint?.units,
      price: elementOf(constraint?.multiplier, index),
      isActive: elementOf(constraint?.active, index) === true,
    })),
  );
}

function allConstraints(result, formulas) {
  return [
    constraintElements('', result.constraints, formulas),
    Object.entries(result.disciplines).map(([name, discipline]) =>
      constraintElements(`${name}.`, discipline.constraints),
    ),
  ].flat(2);
}

function parameterTable({ parameters }) {
  const row = ([name, { value, units, multiplier }]) =>
    html(
      'tr',
      {},
      html('td', {}, name),
      numberCell(formatNumber(value), unitsOf(units)),
      numberCell(formatNumber(multiplier, 4)),
    );
  return (
    parameters && table(['Parameter', '>Value', '>Price'], Object.entries(parameters).map(row))
  );
}

function constraintRow({ name, formula, value, units, price, isActive }) {
  return html(
    'tr',
    { class: !isActive && 'quiet', title: formula },
    html('td', {}, name),
    html('td', {}, isActive ? badge('active') : 'slack'),
    numberCell(formatNumber(value, isActive ? 2 : 4), unitsOf(units)),
    numberCell(formatNumber(price, 4)),
  );
}

function showConstraints(state) {
  const { study, result } = state.view;
  const formulas = new Map(
    study.functions
      .filter((each) => each.kind === 'constraint')
      .map((each) => [each.name, each.formula]),
  );
  const all = allConstraints(result, formulas).sort(
    (left, right) => right.isActive - left.isActive,
  );
  const active = all.filter((constraint) => constraint.isActive).length;
  const [shown, more] = abridge(all, MOST_CONSTRAINTS, 'constraints', state);
  show(
    'constraints',
    html(
      'h2',
      {},
      'Constraints and prices ',
      all.length > 0 &&
        html('small', {}, `${formatCount(active)} of ${formatCount(all.length)} active`),
    ),
    parameterTable(result),
    all.length
      ? table(['Constraint', '', '>Left − right', '>Price'], shown.map(constraintRow))
      : html('p', { class: 'quiet' }, 'None to show.'),
    more,
    note(
      'A price is the change in the objective for one more unit on the right side of a ',
      `constraint, or in the response of a link${result.parameters ? ', or of a parameter' : ''}. `,
      result.status !== 'converged' && 'Prices hold only at an optimum. ',
      !state.status.ended && 'A team’s own constraints appear at the end, if it shares its design.',
    ),
  );
}

function boundReached(value, lower, upper) {
  const span =
    isNumber(lower) && isNumber(upper)
      ? Math.min(upper - lower, Math.max(Math.abs(value), 1))
      : Math.abs(value);
  if (isNumber(lower) && value - lower <= ON_BOUND * span) return 'lower';
  return isNumber(upper) && upper - value <= ON_BOUND * span ? 'upper' : null;
}

// With a bound missing there is no scale, so the mark stands at a bound or in the middle.
function rangeCells(value, lower, upper) {
  if (!isNumber(lower) && !isNumber(upper)) return html('td', { colspan: 3 });
  const reached = boundReached(value, lower, upper);
  const place = reached
    ? Number(reached === 'upper')
    : isNumber(lower) && isNumber(upper)
      ? (value - lower) / (upper - lower)
      : 0.5;
  const bound = (side, number, none) =>
    html(
      'td',
      { class: `bound ${side} ${reached === side ? 'reached' : ''}` },
      isNumber(number) ? formatNumber(number, 4) : none,
    );
  return [
    bound('lower', lower, '−∞'),
    html(
      'td',
      { class: 'range', title: reached ? `at its ${reached} bound` : undefined },
      html(
        'div',
        {},
        html('i', { class: Boolean(reached) && 'reached', style: `left: ${100 * place}%` }),
      ),
    ),
    bound('upper', upper, '∞'),
  ];
}

function variablesOf(discipline) {
  const shared = (values, isOutput) =>
    Object.entries(values ?? {}).map(([name, value]) => ({
      name,
      value,
      isOutput,
      units: own(discipline.units, name),
      bounds: own(discipline.bounds, name),
    }));
  const variables = discipline.inputs
    ? [...shared(discipline.inputs, false), ...shared(discipline.outputs, true)]
    : Object.entries(discipline.quantities ?? {}).map(([name, quantity]) => ({
        ...quantity,
        name,
      }));
  return variables.flatMap((variable) =>
    listOf(variable.value).map((value, index) => ({
      ...variable,
      name: elementName(variable.name, variable.value, index),
      value,
      lower: elementOf(variable.bounds?.lower, index),
      upper: elementOf(variable.bounds?.upper, index),
    })),
  );
}

function variableRow({ name, value, units, lower, upper, isOutput }) {
  return html(
    'tr',
    {},
    html('td', {}, name),
    numberCell(formatNumber(value, 5)),
    html('td', { class: 'units', colspan: isOutput ? 3 : 1 }, typeof units === 'string' && units),
    isOutput ? html('td', { class: 'bound' }, 'output') : rangeCells(value, lower, upper),
  );
}

function designPanel([name, discipline], state) {
  const [shown, more] = abridge(
    variablesOf(discipline),
    MOST_VARIABLES,
    `design of ${name}`,
    state,
  );
  const columns = ['name', 'value', 'units', 'lower', 'range', 'upper'].map((kind) =>
    html('col', { class: kind }),
  );
  const remark = state.status.ended ? 'design not shared' : 'named quantities so far';
  return html(
    'div',
    {},
    html('h3', {}, name, !discipline.inputs && html('small', {}, ` ${remark}`)),
    html('table', {}, html('colgroup', {}, columns), html('tbody', {}, shown.map(variableRow))),
    more,
  );
}

function showDesign(state) {
  const { result } = state.view;
  const disciplines = Object.entries(result.disciplines).filter(
    ([name]) => !state.focus || name === state.focus,
  );
  const [shown, more] = abridge(disciplines, MOST_DISCIPLINES, 'design', state);
  show(
    'design',
    result.rounds > 0 && [
      html('h2', {}, 'Design ', html('small', {}, 'within its bounds, where teams share it')),
      html(
        'div',
        { class: 'panels' },
        shown.map((entry) => designPanel(entry, state)),
      ),
      more,
    ],
  );
}
