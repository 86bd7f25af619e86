// The charts of a sweep.
"use strict";

// Undefined if all runs of the plant as it is stalled.
const present = DATA.variants[DATA.present];
const inSeconds = (value) =>
  `${value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 1000 ? 2 : 0 })} s`;
const describe = (variant) =>
  lines(
    shortened(variant.name, 110),
    `${DATA.objective} ${inSeconds(variant.best)}, worst seed ${inSeconds(variant.worst)}`,
    variant.note,
  );

function drawSingles(singles) {
  const tone = ({ isReal, saving }) =>
    isReal ? colour(saving > 0 ? "working" : "blocked") : "#b9c3cd";
  const share = ({ saving }) =>
    present.best ? `${((100 * saving) / present.best).toFixed(1)}%` : inSeconds(saving);
  const trace = {
    type: "bar",
    orientation: "h",
    x: singles.map((variant) => variant.saving),
    y: singles.map((_, y) => y),
    width: 0.6,
    marker: { color: singles.map(tone) },
    error_x: { array: singles.map((variant) => variant.noise), color: colour("ink"), thickness: 1 },
    hoverinfo: "text",
    hovertext: singles.map(describe),
  };
  return draw(byId("singles"), [trace], {
    height: Math.max(50 + singles.length * 30, Math.min(50 + singles.length * 70, 340)),
    margin: { l: 20, r: 70, t: 4, b: 44 },
    xaxis: { title: { text: `${DATA.objective} saved (s)` }, zeroline: true, fixedrange: true },
    yaxis: {
      ...rowAxis(singles.map((variant) => escaped(shortened(variant.name, 44)))),
      automargin: true,
    },
    annotations: rowNotes(singles.map(share)),
  });
}

function drawGrid(variants) {
  const TITLES = { vehicles: "vehicles", capacity: "vehicle capacity", buffers: "buffer places" };
  const COLOURS = ["#3478c2", "#ee6a2c", "#14876a", "#a266c4", "#c99700", "#173a66", "#d1477a"];
  const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
  const levels = (factor) =>
    DATA.sizes[factor].filter((size) => variants.some(({ labels }) => labels[factor] === size));
  // The factor with the most sizes runs along the axis; the others are colours and dashes.
  const [along, coloured, dashed] = Object.keys(TITLES).sort(
    (a, b) => levels(b).length - levels(a).length,
  );
  const x = (variant) => levels(along).indexOf(variant.labels[along]);
  const traces = levels(coloured).flatMap((first, tone) =>
    levels(dashed).map((second, dash) => {
      const chosen = variants.filter(
        ({ labels }) => labels[coloured] === first && labels[dashed] === second,
      );
      const color = COLOURS[tone % COLOURS.length];
      return {
        name: `${coloured} ${first}, ${dashed} ${second}`,
        x: chosen.map(x),
        y: chosen.map((variant) => variant.best),
        mode: "lines+markers",
        line: { color, dash: DASHES[dash % DASHES.length] },
        error_y: {
          symmetric: false,
          array: chosen.map((it) => it.worst - it.best),
          arrayminus: chosen.map(() => 0),
          color,
          thickness: 1,
        },
        hoverinfo: "text",
        hovertext: chosen.map(describe),
      };
    }),
  );
  return draw(byId("grid"), traces, {
    height: 340,
    margin: { l: 70, r: 16, t: 24, b: 44 },
    showlegend: true,
    legend: { y: 0.9 },
    xaxis: {
      title: { text: TITLES[along] },
      tickvals: levels(along).map((_, at) => at),
      ticktext: levels(along),
      fixedrange: true,
    },
    yaxis: {
      title: { text: `${DATA.objective} (s)`, standoff: 10 },
      tickformat: ",",
      fixedrange: true,
      automargin: true,
    },
    annotations: [
      present && {
        x: x(present),
        y: present.best,
        text: "as it is",
        ax: 44,
        ay: -16,
        arrowwidth: 1,
        arrowcolor: colour("faint"),
      },
    ].filter(Boolean),
  });
}

Promise.all([
  DATA.singles.length && drawSingles(DATA.singles.map((number) => DATA.variants[number])),
  DATA.variants.length && drawGrid(DATA.variants),
]).then(() => document.body.classList.add("drawn"));
