// Line numbers for the building file editor. Invalid lines are marked, and each validation issue links to its line.

const textarea = document.getElementById("text");
const gutter = document.getElementById("numbers");
const invalidLines = new Set();

function selectLine(line) {
  const lines = textarea.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, lineText) => sum + lineText.length + 1, 0);
  textarea.focus();
  textarea.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  textarea.scrollTop = Math.max(line - 4, 0) * parseFloat(getComputedStyle(textarea).lineHeight);
}

function renderLineNumbers() {
  gutter.textContent =
    textarea.value
      .split("\n")
      .map((_, index) => `${invalidLines.has(index + 1) ? "✗ " : ""}${index + 1}\n`)
      .join("") + "\n\n";
  gutter.scrollTop = textarea.scrollTop;
}

for (const item of document.querySelectorAll("[data-where^='line ']")) {
  const line = parseInt(item.dataset.where.slice(5), 10);
  const link = Object.assign(document.createElement("a"), { href: "#text", textContent: item.textContent });
  link.addEventListener("click", () => selectLine(line));
  item.replaceChildren(link);
  invalidLines.add(line);
}
textarea.addEventListener("input", renderLineNumbers);
textarea.addEventListener("scroll", () => (gutter.scrollTop = textarea.scrollTop));
renderLineNumbers();
