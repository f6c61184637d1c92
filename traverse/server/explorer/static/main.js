// Starts the page, and runs the queries of the query box.

import { ServerError, ask, newRequestId } from "./api.js";
import { byId, fill, html } from "./dom.js";
import { Editor } from "./editor.js";
import { NOTHING_FOUND, findingQuery, isQuery } from "./finding.js";
import { History } from "./history.js";
import { Results } from "./results.js";
import { showSchema } from "./schema.js";

const UNKNOWN_OUTCOME = "If the query writes, it was applied wholly or not at all.";

// A query from the history may write, so picking it does not run it.
const history = new History((query) => {
  showSidebar(false);
  editor.text = query;
  editor.focus();
});
const editor = new Editor(history, () => run(editor.text));
const results = new Results(run, showError);
let running = null;
/** A server that comes back may have another graph, or other settings. */
let wasAway = false;

async function run(text, origin = null) {
  if (running || !text.trim()) return;
  editor.text = text;
  history.add(text);
  showSidebar(false);
  byId("error").hidden = true;
  setRunning(new AbortController());
  const query = isQuery(text) ? text : findingQuery(text);
  let answer;
  try {
    answer = await ask("query", { text: query, request_id: newRequestId() }, running.signal);
  } catch (error) {
    if (error.line && editor.text === query) editor.markError(error.line, error.column);
    return showError(error, UNKNOWN_OUTCOME);
  } finally {
    setRunning(null);
  }
  if (query !== text) answer.hint = NOTHING_FOUND;
  await Promise.all([results.show(answer, origin), (answer.is_write || wasAway) && loadOverview()]);
}

function setRunning(controller) {
  running = controller;
  byId("run").textContent = running ? "Stop" : "Run";
  byId("results").ariaBusy = Boolean(running);
}

function showError(error, caution = "") {
  let message = `The server did not answer (${error.message}). ${caution}`;
  if (error.name === "AbortError") message = `Stopped. ${caution}`;
  else if (error instanceof ServerError) message = error.message;
  else wasAway = true;
  const place = error.line && html("b", {}, `Line ${error.line}, column ${error.column}: `);
  fill(byId("error"), place, message).hidden = false;
}

function showSidebar(isOpen) {
  byId("toggle-sidebar").ariaExpanded = isOpen;
  document.body.classList.toggle("sidebar-open", isOpen);
}

async function loadOverview() {
  try {
    const overview = (editor.overview = await ask("overview"));
    wasAway = false;
    document.title = `${overview.name} · traverse`;
    byId("store").textContent = overview.name;
    byId("read-only").hidden = !overview.is_read_only;
    showSchema(overview, run);
  } catch (error) {
    showError(error);
  }
}

byId("query-form").onsubmit = (event) => {
  event.preventDefault();
  if (running) running.abort();
  else run(editor.text);
};
byId("results").onclick = () => (byId("error").hidden = true);
byId("refresh").onclick = () => {
  byId("error").hidden = true;
  loadOverview();
};
byId("toggle-sidebar").onclick = () => showSidebar(!document.body.matches(".sidebar-open"));
loadOverview();
