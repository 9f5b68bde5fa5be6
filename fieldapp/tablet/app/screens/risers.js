// On-site changes to a job's risers: add, change, remove and restore.
import { h, renderLabel, renderPrimaryButton, renderPrimaryLink, renderLink, createForm } from "../dom.js";
import { tr } from "../i18n.js";
import { renderIcon } from "../icons.js";
import { describeEntry } from "../labels.js";
import { validateBuildingChange, isLocalPlanningAvailable } from "../planner.js";
import { enqueueEntries, createEntry } from "../save.js";
import { renderLinkRow, renderTitle } from "./components.js";
import { renderUnavailableScreen } from "./jobs.js";
import { getInheritedFields, suggestNextName, renderRiserForm, renderTextInput } from "./riser_form.js";

const getActiveRisers = (job) => (job.plan.risers ?? []).filter((riser) => !riser.removed);

/**
 * Return a placeholder until the plan includes the pending changes, since a further change could name the wrong riser.
 * Return null if the risers can be edited.
 */
function renderPendingScreen(job) {
  if (!job.plan.risers)
    return renderUnavailableScreen(tr("This is not on the device, and the server cannot be reached."));
  if (!job.pendingChanges.length) return null;
  if (isLocalPlanningAvailable(job.id, job.reference))
    return h("section", { "aria-busy": "true" }, renderTitle(tr("Computing the next step…")));
  return null;
}

/** Return the list of risers from the plant outwards, followed by the removed ones. */
export function renderRisersScreen(job) {
  const renderRow = (riser) =>
    renderLinkRow(job.buildRoute("riser", riser.name), riser.name, riser.words, [
      riser.differs && h("small.verify", renderIcon("edit"), ` ${tr("changed on site")}`),
    ]);
  const renderRestoreForm = (riser) => {
    const handleSubmit = (form) =>
      submitBuildingChange(job, { kind: "restore_riser", valve: riser.name, riser: riser.key }, form);
    const text = h("span", h("s", riser.name), h("small", ` ${riser.words}`));
    return createForm(handleSubmit, h("div.side", text, h("button.second", renderIcon("back"), tr("Put it back"))));
  };
  const removed = job.plan.risers?.filter((riser) => riser.removed) ?? [];
  return (
    renderPendingScreen(job) ??
    h(
      "section",
      renderTitle(tr("Risers"), tr("From the plant outwards. Tap one to change it.")),
      job.pendingChanges.map((entry) =>
        h(
          "p.notice.doubted",
          tr("Saved, and planned for once the server has it: {what}", { what: describeEntry(entry) }),
        ),
      ),
      getActiveRisers(job).map(({ remark }) => remark && h("p.notice.doubted", renderIcon("warning"), ` ${remark}.`)),
      h("ul.rows", getActiveRisers(job).map(renderRow)),
      h(
        "div.choices",
        renderLink(job.buildRoute("riser"), renderIcon("add"), tr("Add a riser")),
        renderPrimaryLink(job.buildRoute(), tr("Go to the step")),
      ),
      removed.length > 0 && [h("h2", tr("Removed")), removed.map(renderRestoreForm)],
    )
  );
}

/**
 * Queue the change if it is valid, and resolve to its validation issues. Without an engine, only the server validates
 * it.
 */
async function submitBuildingChange(job, fields, form) {
  const issues = await validateBuildingChange(job, createEntry(fields));
  if (issues.length && !form.matches(".riser")) form.showError(issues.map(({ message }) => message).join(" "));
  if (!issues.length) await enqueueEntries(job, [fields], { next: job.buildRoute("risers"), form });
  return issues;
}

function buildOrderFields(otherRisers, index) {
  const predecessor = otherRisers[index - 1];
  return predecessor ? { after: predecessor.name, after_riser: predecessor.key } : { first: true };
}

const renderReasonField = () => renderLabel(tr("Why? The protocol prints it."), renderTextInput("note", ""));

/** Return the screen that edits the riser `name`, or adds a riser if `name` is undefined. */
export function renderRiserScreen(job, name) {
  const risers = getActiveRisers(job);
  const riser = risers.find((item) => item.name === name);
  if (renderPendingScreen(job)) return renderPendingScreen(job);
  if (name && !riser) return renderUnavailableScreen(tr("The building has no such valve."));
  const otherRisers = risers.filter((item) => item !== riser);
  const names = otherRisers.map((item) => item.name);
  const originalIndex = riser ? risers.indexOf(riser) : otherRisers.length;
  const getRiserFields = (item) => {
    const valve = job.valves.get(item.name);
    const reportedType = job.getValveType(valve ?? {})?.operation === "manual" && valve.type;
    return { ...item, ...item.figures, valve_type: reportedType || item.valve_type };
  };
  const saveRiser = (fields, index, form) => {
    const note = form.elements.note.value.trim();
    if (!riser)
      return submitBuildingChange(
        job,
        { kind: "add_riser", ...fields, ...buildOrderFields(otherRisers, index), note },
        form,
      );
    const changes = { ...fields, ...(index !== originalIndex && buildOrderFields(otherRisers, index)) };
    if (!Object.keys(changes).length) return [{ where: "", message: tr("Nothing is changed.") }];
    return submitBuildingChange(job, { kind: "change_riser", valve: name, ...changes, note }, form);
  };
  const valves = Object.keys(job.types).filter((type) => job.types[type].operation === "manual");
  const initialValues = riser
    ? getRiserFields(riser)
    : { ...getInheritedFields(getRiserFields(risers.at(-1))), name: suggestNextName(names) };
  const form = renderRiserForm(
    {
      riser: initialValues,
      otherNames: names,
      riserIndex: originalIndex,
      valves,
      changesOnly: Boolean(riser),
      saveRiser,
    },
    renderReasonField(),
    renderPrimaryButton(tr("Save")),
  );
  Object.assign(form.dataset, { draft: job.buildRoute("riser", name ?? ""), about: name ?? tr("Add a riser") });
  return h(
    "section",
    renderTitle(name ?? tr("Add a riser"), tr("Your supervisor sees each change, and the protocol prints it.")),
    form,
    riser && renderRemovalForm(job, name),
  );
}

function renderRemovalForm(job, name) {
  const handleSubmit = (form) =>
    submitBuildingChange(job, { kind: "remove_riser", valve: name, note: form.elements.note.value.trim() }, form);
  const warning = tr("Only if it does not exist, or is cut off for good. Its readings stay in the log.");
  return h(
    "details",
    h("summary", renderIcon("remove"), ` ${tr("Remove this riser")}`),
    createForm(
      handleSubmit,
      h("p", warning),
      renderReasonField(),
      h("button.second", renderIcon("remove"), tr("Remove it")),
    ),
  );
}
