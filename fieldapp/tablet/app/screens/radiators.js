// Radiator presets, recorded flat by flat.
import { h, renderLink, renderPrimaryButton, createForm, renderSelect } from "../dom.js";
import { renderIcon } from "../icons.js";
import { enqueueEntries } from "../save.js";
import { formatSignificant, tr } from "../i18n.js";
import { renderUnavailableScreen } from "./jobs.js";
import { renderLinkRow, renderTitle } from "./components.js";

const isOpen = (radiator) => !["set", "no_access"].includes(radiator.state);
const countProgress = (radiators) => ({
  done: radiators.filter(({ state }) => state === "set").length,
  all: radiators.length,
});

function groupRadiatorsByFlat(job) {
  const flats = new Map();
  for (const radiator of job.radiators) flats.set(radiator.flat, [...(flats.get(radiator.flat) ?? []), radiator]);
  return flats;
}

/** Return a link to the pending presets, or false. Presets come before the risers, but never block a step. */
export function renderPresetsLink(job) {
  const openCount = job.radiators.filter(isOpen).length;
  return (
    openCount > 0 &&
    h(
      "div.choices",
      renderLink(
        job.buildRoute("radiators"),
        renderIcon("thermometer"),
        tr("Radiators to preset first: {count}", { count: openCount }),
      ),
    )
  );
}

/** Return the list of flats, or the presets form of `flat` if that is given. */
export function renderRadiatorsScreen(job, flat) {
  const flats = groupRadiatorsByFlat(job);
  if (flat !== undefined)
    return flats.has(flat)
      ? renderFlatScreen(job, flat, flats.get(flat))
      : renderUnavailableScreen(tr("There is no such flat."));
  const getStatusLabel = (radiators) => {
    if (radiators.some(isOpen)) return `○ ${tr("not set")}`;
    return radiators.every(({ state }) => state === "set") ? `✓ ${tr("set")}` : `⊘ ${tr("no access")}`;
  };
  const rows = [...flats].map(([name, radiators]) =>
    renderLinkRow(
      job.buildRoute("radiators", name),
      name,
      tr("{done} of {all} radiators set", countProgress(radiators)),
      getStatusLabel(radiators),
    ),
  );
  return h(
    "section",
    renderTitle(tr("Radiator presets"), tr("{done} of {all} radiators set", countProgress(job.radiators))),
    h("ul.rows", rows),
  );
}

function renderFlatScreen(job, flat, radiators) {
  const outcomes = [
    ["open", `○ ${tr("not set")}`],
    ["set", `✓ ${tr("set")}`],
    ["no_access", `⊘ ${tr("no access")}`],
  ];
  const getOutcome = (radiator) => (isOpen(radiator) ? "open" : radiator.state);
  const handleSubmit = (form) => {
    const ticks = radiators
      .map(({ riser, radiator, preset }, index) => ({
        riser,
        radiator,
        preset,
        outcome: form.elements[`radiator${index}`].value,
      }))
      .filter(({ outcome }, index) => outcome !== getOutcome(radiators[index]));
    if (!ticks.length) return form.showError(tr("Say what was done at a radiator."));
    return enqueueEntries(job, [{ kind: "presets", ticks }], { next: job.buildRoute("radiators"), form });
  };
  const renderRow = (radiator, index) =>
    h(
      "label",
      h(
        "span",
        h("strong", `${radiator.room || radiator.radiator}: ${tr("preset {preset}", { preset: radiator.shown })}`),
      ),
      h(
        "small",
        [
          radiator.radiator,
          radiator.riser,
          radiator.valve,
          `${formatSignificant(radiator.flow_lph)} l/h`,
          radiator.remark,
        ]
          .filter(Boolean)
          .join(" · "),
      ),
      renderSelect(`radiator${index}`, outcomes, getOutcome(radiator)),
    );
  // A radiator that is already set stays set if the flat is inaccessible on a later visit.
  const renderSetAllButton = (text, outcome) => {
    const handleClick = () => {
      for (const selectElement of form.querySelectorAll("select"))
        if (selectElement.value !== "set") selectElement.value = outcome;
      form.requestSubmit();
    };
    return h("button.second", { type: "button", onclick: handleClick }, text);
  };
  const form = createForm(
    handleSubmit,
    radiators.map(renderRow),
    h(
      "div.choices",
      renderSetAllButton(`✓ ${tr("All are set")}`, "set"),
      renderSetAllButton(`⊘ ${tr("No access")}`, "no_access"),
    ),
    renderPrimaryButton(tr("Save")),
  );
  Object.assign(form.dataset, { draft: job.buildRoute("radiators", flat), about: flat });
  return h("section", renderTitle(flat, tr("Radiator presets")), form);
}
