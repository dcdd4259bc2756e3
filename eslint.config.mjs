import js from "@eslint/js";

const named = (...names) => Object.fromEntries(names.map((name) => [name, "readonly"]));

export default [
  { ignores: ["build*/", "demo-output/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error", "no-var": "error" } },
  {
    files: ["daemon/remote/page/*.js"],
    rules: {
      "no-undef": "off", // tsc knows the browser's names
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Names stay text: use textContent.",
        })),
      ],
    },
  },
  { files: ["tests/**/*.mjs"], languageOptions: { globals: named("console", "process") } },
];
