// Lines over the rounds, through dygraphs.

// Its legend and titles are written as markup, so only its axes and grid are used.
Dygraph.PLUGINS = [Dygraph.Plugins.Axes, Dygraph.Plugins.Grid];

const FEW_POINTS = 40;

function themeColor(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

function wholeTicks(...range) {
  return Dygraph.numericLinearTicks(...range).filter((tick) => Number.isInteger(tick.v));
}

function decadeTicks(least, most, pixels) {
  const first = Math.ceil(Math.log10(least));
  const last = Math.floor(Math.log10(most));
  const step = Math.ceil((last - first + 1) / Math.max(pixels / 32, 1));
  const ticks = [];
  for (let power = last; power >= first; power -= step) {
    ticks.push({ v: 10 ** power, label: power === 0 ? '1' : `1e${power}` });
  }
  return ticks;
}

// Whole decades around the values, so that there are always ticks.
function decadeRange(values) {
  if (!values.length) return [1e-6, 1];
  const powers = values.map(Math.log10);
  return [
    10 ** Math.floor(Math.min(...powers) - 0.01),
    10 ** Math.ceil(Math.max(...powers) + 0.01),
  ];
}

class Chart {
  // `onZoom` gets the first and last round that the user has dragged over, or null for all.
  constructor(name, { isLogarithmic, onZoom }) {
    Object.assign(this, { name, isLogarithmic, onZoom });
    this.element = document.getElementById(`${name}-chart`);
    new ResizeObserver(() => this.graph?.resize()).observe(this.element.parentNode);
  }

  // Each series is {label, color, values, isDashed}; `level` is a value to mark with a line.
  draw(rounds, series, { zoom, units, level, emptyText = 'No round has ended yet.' }) {
    Object.assign(this, { rounds, series, units, level, zoom });
    this.element.parentNode.hidden = !rounds.length || !series.length;
    if (this.element.parentNode.hidden) {
      show(`${this.name}-legend`, emptyText);
      return;
    }
    const drawable = (value) =>
      isNumber(value) && (!this.isLogarithmic || value > 0) ? value : null;
    const file = rounds.map((round, row) => [
      round,
      ...series.map((line) => drawable(line.values[row])),
    ]);
    const options = this.options(file);
    if (this.graph) this.graph.updateOptions({ ...options, file });
    else this.graph = new Dygraph(this.element, file, options);
    this.graph.resize();
    this.showLegend();
  }

  options(file) {
    const { rounds, series, zoom } = this;
    const inView = file.filter(([round]) => !zoom || (round >= zoom[0] && round <= zoom[1]));
    const values = inView
      .flatMap((row) => row.slice(1))
      .concat(this.level)
      .filter(isNumber);
    const axis = { axisLineColor: themeColor('line'), axisLabelFontSize: 11 };
    const vertical = this.isLogarithmic
      ? { ticker: decadeTicks, valueRange: decadeRange(values) }
      : { axisLabelFormatter: (value) => formatNumber(value, 7), pixelsPerLabel: 24 };
    return {
      labels: ['round', ...series.map((line) => line.label)],
      series: Object.fromEntries(
        series.map((line) => [
          line.label,
          { color: themeColor(line.color), strokePattern: line.isDashed ? [6, 4] : null },
        ]),
      ),
      logscale: Boolean(this.isLogarithmic),
      dateWindow: zoom ?? (rounds.length === 1 ? [rounds[0] - 1, rounds[0] + 1] : null),
      strokeWidth: 2,
      drawPoints: inView.length <= FEW_POINTS,
      pointSize: 2,
      xRangePad: 6,
      yRangePad: this.isLogarithmic ? null : 10,
      gridLineColor: themeColor('line'),
      gridLineWidth: 1,
      axes: {
        x: { ...axis, drawGrid: false, ticker: wholeTicks, axisLabelFormatter: formatCount },
        y: { ...axis, ...vertical, axisLabelWidth: 58 },
      },
      highlightCallback: (event, round, points, row) => this.showLegend(row),
      unhighlightCallback: () => this.showLegend(),
      underlayCallback: (canvas, area, graph) => this.drawLevel(canvas, area, graph),
      zoomCallback: (first, last) =>
        this.onZoom(
          this.graph.isZoomed('x')
            ? [Math.max(Math.floor(first), 1), Math.max(Math.ceil(last), 2)]
            : null,
        ),
    };
  }

  drawLevel(canvas, area, graph) {
    if (!isNumber(this.level)) return;
    const y = Math.round(graph.toDomYCoord(this.level));
    canvas.fillStyle = themeColor('muted');
    for (let x = area.x; x < area.x + area.w; x += 8) canvas.fillRect(x, y, 4, 1);
    canvas.font = '11px sans-serif';
    canvas.fillText('tolerance', area.x + 6, y - 5);
  }

  // The values under the pointer, else the latest.
  showLegend(row = this.rounds.length - 1) {
    const format = this.isLogarithmic ? formatResidual : formatNumber;
    show(
      `${this.name}-legend`,
      this.series.map((line) =>
        html(
          'span',
          {},
          html('i', { class: line.isDashed && 'dashed', style: `color: var(--${line.color})` }),
          `${line.label} `,
          html('b', {}, format(line.values[row])),
          unitsOf(this.units),
        ),
      ),
      html(
        'span',
        { class: 'round' },
        `round ${formatCount(this.rounds[row])}`,
        this.zoom && html('button', acts('unzoom', ''), 'Show all'),
      ),
    );
  }
}
