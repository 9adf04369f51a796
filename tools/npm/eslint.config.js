const js = require("@eslint/js");

const nodeGlobals = { Buffer: "readonly", console: "readonly", process: "readonly" };

module.exports = [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["tests/**/*.js", "tools/npm/*.js"], languageOptions: { sourceType: "commonjs", globals: nodeGlobals } },
];
