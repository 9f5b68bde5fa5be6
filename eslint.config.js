import js from "@eslint/js";
import globals from "globals";

const markup = ["innerHTML", "outerHTML"].map((name) => ({
  selector: `AssignmentExpression > MemberExpression.left[property.name="${name}"]`,
  message: "Users' text must stay text. Build elements with h().",
}));

export default [
  { ignores: ["**/vendor/", "**/runtime/", ".venv/"] },
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: 2022, globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-syntax": ["error", ...markup],
    },
  },
  { files: ["tests/**"], languageOptions: { ecmaVersion: "latest", globals: globals.node } },
];
