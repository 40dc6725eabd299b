// @ts-nocheck
// Plotly takes over a figure at rest, for hovering, zooming and saving. It loads after the first plots are on screen.

import { FONT, captions } from "./canvas.js";
import { colour, plain } from "./figure.js";

let loading;

export function loadPlotly() {
  return (loading ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: new URL("../plotly.min.js", import.meta.url) });
    script.onload = () => resolve(true);
    script.onerror = () => {
      loading = undefined;
      script.remove();
      resolve(false);
    };
    document.head.append(script);
  }));
}

export const CONFIG = { displayModeBar: false, showSendToCloud: false, doubleClick: false, showTips: false };
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

export function plotlyFigure({ data, layout }, geometry) {
  const axis = ({ range, type }, ticks) => ({
    range: [...range],
    type,
    tickvals: ticks.map(({ value }) => value),
    ticktext: ticks.map(({ text }) => escaped(text)),
    ticklabelstandoff: 3,
    tickangle: 0,
    ticks: "",
    ticklabeloverflow: "allow",
    gridcolor: colour("@grid"),
    zeroline: false,
    hoverformat: ".5~g",
  });
  const caption = ({ text, x, y, turned }) => ({
    ...{ text: escaped(text), textangle: turned ? -90 : 0, font: { size: 12 }, showarrow: false },
    ...{ xref: "paper", yref: "paper", x: 0, y: 1, xanchor: "center", yanchor: "middle" },
    ...{ xshift: x - geometry.left, yshift: geometry.top - y },
  });
  const toEdge = (shape) => (shape.x1 === null ? { ...shape, x1: geometry.x.inverse(geometry.right) } : shape);
  const isStill = layout.meta.rotate || matchMedia("(pointer: coarse)").matches; // a finger must scroll the page
  return {
    data: plain(data),
    layout: {
      width: geometry.width,
      height: geometry.height,
      margin: { ...geometry.margin, autoexpand: false },
      xaxis: axis(geometry.xaxis, geometry.xTicks),
      yaxis: axis(geometry.yaxis, geometry.yTicks),
      shapes: plain(layout.shapes.map(toEdge)).map((shape) => ({ line: { width: 0 }, ...shape })),
      annotations: captions(geometry).map(caption),
      font: { family: FONT, size: 11, color: colour("@muted") },
      paper_bgcolor: colour("@panel"),
      plot_bgcolor: colour("@panel"),
      hoverlabel: { font: { family: FONT }, namelength: -1 },
      hovermode: layout.meta.rotate ? false : "closest",
      dragmode: isStill ? false : "zoom",
      showlegend: false,
    },
  };
}
