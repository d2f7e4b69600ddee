"use strict";

const figures = JSON.parse(document.getElementById("figures").textContent);
const axis = {
  gridcolor: "#e8ebef", zerolinecolor: "#b9c0ca", linecolor: "#b9c0ca", showline: true, automargin: true,
  title: { standoff: 8 }, exponentformat: "SI", minexponent: 4,
};
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2530" },
    title: { x: 0, xref: "paper", font: { size: 14 } },
    margin: { l: 64, r: 16, t: 40, b: 44 },
    hoverlabel: { namelength: -1 },
    xaxis: axis,
    yaxis: axis,
  },
};
// Listed in full, so that no version of plotly adds a button that uploads the figure.
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
};
const linkedRanges = new Map();

async function draw(plot) {
  const { data, layout } = structuredClone(figures[plot.dataset.figure]);
  layout.template = template;
  layout.height ??= 420;
  plot.style.height = `${layout.height}px`;
  await Plotly.newPlot(plot, data, layout, config);
  const link = plot.dataset.link;
  if (!link) return;
  if (linkedRanges.has(link)) await Plotly.relayout(plot, { "xaxis.range": [...linkedRanges.get(link)] });
  plot.on("plotly_relayout", () => zoom(link, [...plot.layout.xaxis.range]));
}

function zoom(link, range) {
  linkedRanges.set(link, range);
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (plot.dataset.link === link && String(plot.layout.xaxis.range) !== String(range)) {
      Plotly.update(plot, {}, { "xaxis.range": [...range] });
    }
  }
}

function pick(select) {
  const plot = select.closest(".picker").querySelector(".plot");
  plot.dataset.figure = select.value;
  return draw(plot);
}

for (const select of document.querySelectorAll(".picker select")) {
  select.addEventListener("change", () => pick(select));
}

for (const button of document.querySelectorAll(".zoom button")) {
  const { link, low, high } = button.dataset;
  button.addEventListener("click", () => zoom(link, [Number(low), Number(high)]));
}

for (const stage of document.querySelectorAll(".graph .stage")) {
  const wires = [...stage.closest("svg").querySelectorAll(".wire")].filter(
    (wire) => wire.dataset.from === stage.dataset.name || wire.dataset.to === stage.dataset.name,
  );
  stage.addEventListener("mouseenter", () => wires.forEach((wire) => wire.classList.add("lit")));
  stage.addEventListener("mouseleave", () => wires.forEach((wire) => wire.classList.remove("lit")));
  stage.addEventListener("click", () => {
    const option = [...document.querySelectorAll(".picker option")].find((each) => each.text === stage.dataset.shows);
    if (!option) return;
    option.selected = true;
    pick(option.closest("select"));
    option.closest(".picker").scrollIntoView({ block: "center" });
  });
}

Promise.all([...document.querySelectorAll(".plot")].map(draw)).then(() => {
  document.body.dataset.drawn = "true";
});
