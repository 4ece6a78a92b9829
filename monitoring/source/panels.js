export const datasource = { type: 'prometheus', uid: `\${datasource}` };

const GRID_WIDTH = 24;

function panel(type, height, { title, description, expr, unit = 'short' }, { target, defaults, ...rest }) {
  const targets = [{ refId: 'A', datasource, editorMode: 'code', expr, ...target }];
  const fieldConfig = { defaults: { unit, ...defaults }, overrides: [] };
  return { type, title, description, gridPos: { h: height }, datasource, targets, fieldConfig, ...rest };
}

const INSTANT = { instant: true, range: false };

/** One number, which is red from `redAt`. */
export function stat({ redAt, ...spec }) {
  const steps = [{ color: 'text', value: null }, ...(redAt ? [{ color: 'red', value: redAt }] : [])];
  return panel('stat', 4, spec, {
    target: INSTANT,
    defaults: { color: { mode: 'thresholds' }, thresholds: { mode: 'absolute', steps } },
    options: { colorMode: 'value', graphMode: 'none', reduceOptions: { calcs: ['lastNotNull'] } },
  });
}

/** A row for each series, with the largest first. `value` names the last column. */
export function table({ value, ...spec }) {
  const options = { excludeByName: { Time: true }, renameByName: { Value: value } };
  return panel('table', 8, spec, {
    target: { ...INSTANT, format: 'table' },
    defaults: { noValue: 'None' },
    options: { showHeader: true, sortBy: [{ displayName: value, desc: true }] },
    transformations: [{ id: 'organize', options }],
  });
}

export const lines = (spec) => chart(spec, { drawStyle: 'line', fillOpacity: 10 });

/** No bar is shorter than a minute, so that each holds a scrape. */
export function bars(spec) {
  const style = { drawStyle: 'bars', barAlignment: -1, fillOpacity: 80, stacking: { mode: 'normal', group: 'A' } };
  return { ...chart(spec, style), interval: '1m', maxDataPoints: 100 };
}

function chart({ legend, ...spec }, style) {
  return panel('timeseries', 8, spec, {
    target: { range: true, legendFormat: legend },
    defaults: { min: 0, color: { mode: 'palette-classic' }, custom: { showPoints: 'never', ...style } },
    options: { legend: { showLegend: true, displayMode: 'list', placement: 'bottom' }, tooltip: { mode: 'multi' } },
  });
}

/** Places each row's lines of panels on the grid. The panels of a line share its width. */
export function layOut(rows) {
  const placed = [];
  let y = 0;
  for (const [title, panelLines] of Object.entries(rows)) {
    const heading = { type: 'row', title, collapsed: false, gridPos: { h: 1 }, panels: [] };
    for (const line of [[heading], ...panelLines]) {
      const { h } = line[0].gridPos;
      const w = GRID_WIDTH / line.length;
      for (const [i, each] of line.entries()) {
        placed.push({ id: placed.length + 1, ...each, gridPos: { x: i * w, y, w, h } });
      }
      y += h;
    }
  }
  return placed;
}
