// The form that records a substation's values.
import { h, renderLabel, renderPrimaryButton, renderNumberInput, createForm, renderSignKeys } from "../dom.js";
import { enqueueEntries } from "../save.js";
import { formatExact, formatSignificant, parseNumber, tr } from "../i18n.js";
import { renderUnavailableScreen } from "./jobs.js";
import { renderTitle } from "./components.js";

/** Return the form for the substation calculation `id`, prefilled from its latest record. */
export function renderSubstationScreen(job, id) {
  const sheet = job.substations.find((item) => item.id === id);
  if (!sheet) return renderUnavailableScreen(tr("There is no such calculation."));
  const previousValues = job.findLatestEntry("substation", (entry) => entry.calculation === id)?.values ?? {};
  const handleSubmit = (form) => {
    const enteredValues = sheet.fields
      .map(({ key }) => [key, parseNumber(form.elements[key].value)])
      .filter(([, value]) => value !== null);
    const invalidField = enteredValues.find(([, value]) => !(Math.abs(value) <= 1e6));
    if (enteredValues.length && !invalidField)
      return enqueueEntries(job, [{ kind: "substation", calculation: id, values: Object.fromEntries(enteredValues) }], {
        next: job.buildRoute("notes"),
        form,
      });
    form.elements[invalidField?.[0] ?? 0].focus();
    return form.showError(tr("Type a number, such as {example}.", { example: formatExact(2.5) }));
  };
  const renderField = ({ key, label, unit, computed }) => {
    const hint =
      computed !== null && h("small", ` (${tr("computed: {value}", { value: formatSignificant(computed) })})`);
    return renderLabel(
      [[label, unit].filter(Boolean).join(", "), hint],
      renderNumberInput(key, key in previousValues ? formatExact(previousValues[key]) : ""),
    );
  };
  const form = createForm(handleSubmit, sheet.fields.map(renderField));
  Object.assign(form.dataset, { draft: job.buildRoute("substation", id), about: sheet.title });
  form.append(h("div.keys", renderSignKeys(form), renderPrimaryButton(tr("Save"))));
  return h(
    "section",
    renderTitle(sheet.title, tr("Enter what you set and what you found. Leave the rest empty.")),
    form,
  );
}
