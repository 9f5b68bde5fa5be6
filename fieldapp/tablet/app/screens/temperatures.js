// A riser's supply and return temperatures, recorded as a cross-check.
import { h, renderLabel, renderPrimaryButton, renderNumberInput, createForm, renderSignKeys } from "../dom.js";
import { enqueueEntries } from "../save.js";
import { parseNumber, tr } from "../i18n.js";
import { renderUnavailableScreen } from "./jobs.js";
import { renderTitle } from "./components.js";

const [MIN_TEMPERATURE_C, MAX_TEMPERATURE_C] = [0, 150];

/** Return the form for the riser's supply and return temperatures in °C. */
export function renderTemperaturesScreen(job, valveId) {
  if (!job.valves.get(valveId)?.design_flow_lph) return renderUnavailableScreen(tr("The building has no such valve."));
  const handleSubmit = (form) => {
    const enteredValues = ["supply_c", "return_c"].map((key) => [key, parseNumber(form.elements[key].value)]);
    const invalidField = enteredValues.find(
      ([, value]) => value === null || !(value >= MIN_TEMPERATURE_C && value <= MAX_TEMPERATURE_C),
    );
    if (invalidField) {
      form.elements[invalidField[0]].focus();
      return form.showError(tr("Give a temperature from 0 to 150 °C."));
    }
    const entry = { kind: "temperatures", valve: valveId, ...Object.fromEntries(enteredValues) };
    return enqueueEntries(job, [entry], { next: job.buildRoute("valve", valveId), form });
  };
  const form = createForm(
    handleSubmit,
    renderLabel(`${tr("Supply")}, °C`, renderNumberInput("supply_c", "")),
    renderLabel(`${tr("Return")}, °C`, renderNumberInput("return_c", "")),
  );
  form.elements.supply_c.dataset.focus = "";
  Object.assign(form.dataset, {
    draft: job.buildRoute("temperatures", valveId),
    about: `${valveId}, ${tr("temperatures")}`,
  });
  form.append(h("div.keys", renderSignKeys(form), renderPrimaryButton(tr("Save"))));
  return h("section", renderTitle(valveId, tr("Read both once the plant is steady. They change no verdict.")), form);
}
