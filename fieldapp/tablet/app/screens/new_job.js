// Creating a job on site: the building, then its risers in walking order. The draft is persisted after each riser.
import {
  renderButton,
  h,
  renderLabel,
  renderLink,
  renderPrimaryButton,
  renderPrimaryLink,
  createForm,
  renderSelect,
} from "../dom.js";
import { discardDraft, listDrafts } from "../drafts.js";
import { queryEngine } from "../engine/client.js";
import { tr } from "../i18n.js";
import { renderIcon } from "../icons.js";
import { navigateTo, screenState } from "../navigation.js";
import { createEntry } from "../save.js";
import { requestJson, ApiError } from "../api.js";
import { updateSetting, state } from "../state.js";
import { generateId, saveNewJob } from "../store.js";
import { renderLinkRow, renderTitle } from "./components.js";
import { renderUnavailableScreen } from "./jobs.js";
import {
  getInheritedFields,
  suggestNextName,
  renderRiserForm,
  showValidationIssues,
  renderTextInput,
  renderValveDatalist,
} from "./riser_form.js";

const [BUILDING_ROUTE, LIST_ROUTE, RISER_ROUTE] = ["#/new/building", "#/new/risers", "#/new/riser"];
const BUILDING_KEYS = ["name", "address", "client", "instrument", "layout", "main_valve"];

const getJobDraft = () => state.settings.newJobs?.[state.settings.user.id];
const saveJobDraft = (jobDraft) =>
  updateSetting("newJobs", { ...state.settings.newJobs, [state.settings.user.id]: jobDraft });

/**
 * Return a page of the new-job wizard.
 * @param page "building" or "riser". Any other value shows the riser list.
 * @param index The index of the riser to edit. Without it, the riser page adds one.
 */
export function renderNewJobScreen(page, index) {
  if (!state.settings.kit) return renderUnavailableScreen();
  const jobDraft = getJobDraft();
  if (!jobDraft || page === "building") return renderBuildingScreen(jobDraft);
  return page === "riser" ? renderRiserScreen(jobDraft, jobDraft.risers[index]) : renderListScreen(jobDraft);
}

/** Resolve to the engine's response, or to null if the engine is unavailable or fails. */
async function tryQueryEngine(question, entry) {
  if (!["starting", "ready"].includes(state.engine.status)) return null;
  const { kit, user } = state.settings;
  return queryEngine({ question, entry, kit, user: user.name }).catch(() => null);
}

function completeForm(form, route) {
  discardDraft(form.dataset.draft);
  delete form.dataset.draft;
  form.dataset.saved = "";
  navigateTo(route);
}

function renderBuildingScreen(jobDraft) {
  const { gauges, valves } = state.settings.kit;
  const initialValues = jobDraft?.building ?? { instrument: gauges.length === 1 ? gauges[0].id : "" };
  const handleSubmit = async (form) => {
    const readField = (key) => form.elements.namedItem(`job_${key}`)?.value.trim();
    const building = Object.fromEntries(BUILDING_KEYS.map((key) => [key, readField(key)]));
    if (!building.name) return showValidationIssues(form, [{ where: "job_name", message: tr("Must not be empty.") }]);
    const probeRiser = { name: "1", valve_type: building.main_valve, design_flow_lph: 1000 };
    const issues = (building.main_valve && (await tryQueryEngine("riser", probeRiser))?.mistakes) || [];
    if (issues.length) return showValidationIssues(form, [{ ...issues[0], where: "job_main_valve" }]);
    await saveJobDraft({ id: generateId(), at: new Date().toISOString(), risers: [], ...jobDraft, building });
    return completeForm(form, jobDraft?.risers.length ? LIST_ROUTE : RISER_ROUTE);
  };
  const renderTextField = (text, key, attributes) =>
    renderLabel(text, renderTextInput(`job_${key}`, initialValues[key], attributes));
  const layouts = [
    ["direct", tr("Direct, or not known")],
    ["reverse", tr("Reverse return")],
    ["header", tr("All from one header")],
  ];
  const gaugeOptions = [["", "–"], ...gauges.map(({ id, name, serial }) => [id, `${name}, ${serial}`])];
  const form = createForm(
    handleSubmit,
    renderTextField(tr("The building's name"), "name", { "data-focus": !jobDraft, maxlength: 200 }),
    renderTextField(tr("Address"), "address", { maxlength: 1000 }),
    renderTextField(tr("Client"), "client", { maxlength: 300 }),
    gauges.length > 0 &&
      renderLabel(tr("Gauge"), renderSelect("job_instrument", gaugeOptions, initialValues.instrument)),
    renderTextField(tr("Main valve's model and size, if there is one"), "main_valve", { list: "valve-types" }),
    renderValveDatalist(valves),
    renderLabel(tr("How the mains run"), renderSelect("job_layout", layouts, initialValues.layout ?? "direct")),
  );
  form.append(renderPrimaryButton(jobDraft?.risers.length ? tr("Save") : tr("On to the first riser"), "next"));
  form.dataset.draft = BUILDING_ROUTE;
  return h("section", renderTitle(tr("New job"), tr("Only the name is needed.")), form);
}

function renderRiserScreen(jobDraft, existingRiser) {
  const otherRisers = jobDraft.risers.filter((riser) => riser !== existingRiser);
  const names = otherRisers.map(({ keys: fields }) => fields.name);
  let isLast = Boolean(existingRiser);
  const saveRiser = async (fields, index, form) => {
    const [next, response] = [isLast ? LIST_ROUTE : RISER_ROUTE, await tryQueryEngine("riser", fields)];
    if (response?.mistakes.length) return response.mistakes;
    const riser = { keys: fields, words: response?.words ?? fields.valve_type };
    await saveJobDraft({ ...jobDraft, risers: [...otherRisers.slice(0, index), riser, ...otherRisers.slice(index)] });
    screenState.confirmation = { text: `${fields.name}: ${riser.words}`, route: next };
    return completeForm(form, next);
  };
  const removeRiser = async () => {
    await saveJobDraft({ ...jobDraft, risers: otherRisers });
    completeForm(form, LIST_ROUTE);
  };
  const submitLastRiser = () => {
    isLast = true;
    form.requestSubmit();
    isLast = false;
  };
  const form = renderRiserForm(
    {
      riser: existingRiser?.keys ?? { ...getInheritedFields(otherRisers.at(-1)?.keys), name: suggestNextName(names) },
      otherNames: names,
      riserIndex: existingRiser ? jobDraft.risers.indexOf(existingRiser) : otherRisers.length,
      valves: state.settings.kit.valves,
      saveRiser,
    },
    existingRiser ? renderPrimaryButton(tr("Save")) : renderPrimaryButton(tr("Save, and on to the next riser"), "next"),
    existingRiser
      ? renderButton([renderIcon("remove"), tr("Remove it")], removeRiser)
      : renderButton([renderIcon("check"), tr("Save: it is the last")], submitLastRiser),
  );
  form.dataset.draft = `${RISER_ROUTE}/${existingRiser?.keys.name ?? ""}`;
  form.elements.location.dataset.focus = "";
  const advice = !otherRisers.length && tr("Begin at the plant, and walk outwards along the main.");
  return h(
    "section",
    renderTitle(
      existingRiser?.keys.name ?? tr("Riser no. {number}", { number: otherRisers.length + 1 }),
      jobDraft.building.name,
      advice,
    ),
    form,
    otherRisers.length > 0 &&
      renderLink(LIST_ROUTE, renderIcon("checklist"), tr("Risers so far: {count}", { count: jobDraft.risers.length })),
  );
}

function renderListScreen(jobDraft) {
  const rows = jobDraft.risers.map(({ keys: fields, words: text }, index) =>
    renderLinkRow(`${RISER_ROUTE}/${index}`, fields.name, [text, fields.location].filter(Boolean).join(", ")),
  );
  const form = createForm(() => startJob(jobDraft, form), h("p", tr("You can still change the risers afterwards.")));
  form.append(renderPrimaryButton(tr("Start balancing"), "next"));
  return h(
    "section",
    renderTitle(jobDraft.building.name, tr("From the plant outwards. Tap one to change it.")),
    h("ul.rows", rows),
    h(
      "div.choices",
      rows.length
        ? renderLink(RISER_ROUTE, renderIcon("add"), tr("Add a riser"))
        : renderPrimaryLink(RISER_ROUTE, tr("Add a riser"), "add"),
      renderLink(BUILDING_ROUTE, renderIcon("building"), tr("The building's details")),
    ),
    rows.length > 0 && form,
    h(
      "details",
      h("summary", tr("Throw this list away")),
      renderButton([renderIcon("remove"), tr("Yes, throw it away")], () =>
        discardJobDraft().then(() => navigateTo("#/")),
      ),
    ),
  );
}

function discardJobDraft() {
  for (const draft of listDrafts("#/new/")) discardDraft(draft.route);
  return saveJobDraft(undefined);
}

/** Create the job from `jobDraft`. The entry's id and time come from the draft, so starting twice creates one job. */
async function startJob(jobDraft, form) {
  const risers = jobDraft.risers.map(({ keys: fields }) => fields);
  const entry = {
    ...createEntry({ kind: "new_job", ...jobDraft.building, risers }),
    id: jobDraft.id,
    taken_at: jobDraft.at,
  };
  const { id, name } = state.settings.user;
  const jobId = entry.id.replaceAll("-", "");
  form.showError(tr("Computing the next step…"), "saved");
  const response = await tryQueryEngine("start", entry);
  let issues = response?.mistakes ?? [];
  if (!response || response.too_large) issues = await startJobOnServer(entry);
  else if (!issues.length) await saveNewJob({ user: { id, name }, job: jobId, jobName: entry.name, entry }, response);
  const formatIssue = ({ where, message }) => [risers[where.split(".")[1]]?.name, message].filter(Boolean).join(": ");
  if (issues.length) return form.showError(issues.map(formatIssue).join(" "));
  await discardJobDraft();
  return navigateTo(`#/jobs/${jobId}`);
}

async function startJobOnServer(body) {
  try {
    await requestJson("api/v1/site-jobs", { user: state.settings.user, body });
    return [];
  } catch (error) {
    if (error instanceof ApiError) return error.errors.length ? error.errors : [{ where: "", message: error.message }];
    return [{ where: "", message: tr("This device cannot plan it alone. The list is kept: start it with a signal.") }];
  }
}
