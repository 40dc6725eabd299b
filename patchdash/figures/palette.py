"""The light theme's colours, for figures drawn outside the page. A test holds them equal to the stylesheet's."""

from ..model.frozen import FrozenDict

LIGHT = FrozenDict(
    {
        "panel": "#ffffff",
        "ink": "#1c2228",
        "muted": "#5c6670",
        "grid": "#eeeeea",
        "field": "#b9bfc4",
        "orbit": "#4d5964",
        "accent": "#6646b8",
        "danger": "#b3263e",
        "warning": "#855600",
        "good": "#17694d",
        "unstable": "rgba(179, 38, 62, 0.08)",
        "shade": "rgba(92, 102, 112, 0.13)",
        "none": "rgba(0, 0, 0, 0)",
        "prey": "#0a72b5",
        "predator": "#d55e00",
        "third": "#009e73",
        "fourth": "#cc79a7",
        "fifth": "#c79a00",
        "sixth": "#56b4e9",
        "region-1": "#eedd88",
        "region-2": "#8ccfbb",
        "region-3": "#b9b0e6",
        "region-4": "#ffaabb",
        "region-5": "#99ddff",
        "region-6": "#bbcc33",
        "region-7": "#ee8866",
        "region-8": "#77aadd",
        "region-9": "#c49a6c",
        "depth-1": "#f6f2c0",
        "depth-2": "#c2e3b4",
        "depth-3": "#7fc9b6",
        "depth-4": "#49a5bd",
        "depth-5": "#4178b5",
        "depth-6": "#4b4a97",
        "depth-7": "#8f8078",
    }
)
