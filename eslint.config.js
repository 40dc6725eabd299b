import js from "@eslint/js";
import globals from "globals";

// These modules have no JSDoc types and are exempt from both checks. Add none to the list.
const UNTYPED = [
  "actions", "axes", "canvas", "channel", "controls", "dom", "editor", "figure", "frame-worker",
  "link", "main", "playback", "plot", "plotly-view", "post", "scale", "store",
];

export default [
  { ignores: UNTYPED.map((name) => `assets/js/${name}.js`) },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
];
