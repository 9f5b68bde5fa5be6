// Inserting, moving and copying rows of the riser table. Row numbers stay fixed, and the cell contents move.
import { addRow, tableBody } from "./grid.js";

const toolbar = document.getElementById("row-tools");
const getCellInputs = (row) => [...row.querySelectorAll("[name=cell]")];
const isEmpty = (row) => getCellInputs(row).every((input) => !input.value);
let focusedInput = null;

function getRowContent(row) {
  return getCellInputs(row).map((input) => [input.value, input.getAttribute("aria-invalid")]);
}

/** Set the row's cells from `content`, and remove the messages and styles of its previous content. */
function fillRow(row, content) {
  row.className = "";
  row.querySelector("th small")?.remove();
  getCellInputs(row).forEach((input, index) => {
    const [value, ariaInvalid] = content[index] ?? [""];
    input.value = value;
    input.classList.remove("queried");
    if (ariaInvalid) input.setAttribute("aria-invalid", ariaInvalid);
    else input.removeAttribute("aria-invalid");
  });
}

function insertRow(row, content) {
  if (!isEmpty(tableBody.lastElementChild) || row === tableBody.lastElementChild) addRow();
  for (let below = tableBody.lastElementChild; below !== row; below = below.previousElementSibling) {
    fillRow(below, getRowContent(below.previousElementSibling));
  }
  fillRow(row, content);
  return row;
}

function swapRows(row, other) {
  if (!other || !isMovable(other)) return row;
  const content = getRowContent(row);
  fillRow(row, getRowContent(other));
  fillRow(other, content);
  return other;
}

function ensureNextRow(row) {
  if (!row.nextElementSibling) addRow();
  return row.nextElementSibling;
}

/** Heading rows and skipped rows are identified by row number, so only rows below all of them may move. */
function isMovable(row) {
  const lastFixedRow = [...tableBody.querySelectorAll(".headings, [name=skip]:checked")].at(-1)?.closest("tr");
  return !lastFixedRow || lastFixedRow.sectionRowIndex < row.sectionRowIndex;
}

const ACTIONS = {
  insert: (row) => insertRow(row, []),
  copy: (row) => insertRow(ensureNextRow(row), getRowContent(row)),
  up: (row) => swapRows(row, row.previousElementSibling),
  down: (row) => swapRows(row, ensureNextRow(row)),
};

function runRowAction(name) {
  const row = focusedInput.closest("tr");
  if (isMovable(row)) getCellInputs(ACTIONS[name](row))[getCellInputs(row).indexOf(focusedInput)].focus();
}

function highlightCurrentRow() {
  const row = focusedInput?.closest("tr");
  for (const item of tableBody.querySelectorAll("[aria-current]")) item.removeAttribute("aria-current");
  row?.setAttribute("aria-current", "true");
  for (const button of toolbar.querySelectorAll("button")) button.disabled = !row || !isMovable(row);
}

if (toolbar) {
  toolbar.hidden = false;
  toolbar.addEventListener("click", ({ target }) => target.dataset.do && runRowAction(target.dataset.do));
  tableBody.addEventListener("change", highlightCurrentRow);
  tableBody.addEventListener("focusin", ({ target }) => {
    if (target.name === "cell") focusedInput = target;
    highlightCurrentRow();
  });
  tableBody.addEventListener("keydown", (event) => {
    const name = event.altKey && event.target === focusedInput && { ArrowUp: "up", ArrowDown: "down" }[event.key];
    if (!name) return;
    event.preventDefault();
    runRowAction(name);
  });
}
