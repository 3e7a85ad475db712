// The workflows in the top bar, their tabs, and the view that is open.
//
// A view has a `title`, the `inputs` that it depends on, `controls()`, and `load(send, showSoFar)`. That
// gives the `figure` and `notices` to show, and the `call` and `rows` to export. It may have an `upload`
// that takes a dropped file, and a `form()` that stands in place of the ticket and its price.

import { byId, el, fill } from "./dom.js";
import { report, showErrors } from "./errors.js";
import { exportButtons } from "./exports.js";
import { Job } from "./job.js";
import * as state from "./state.js";
import { showStandIns, ticket } from "./ticket.js";
import { book } from "./views/book.js";
import { curve } from "./views/curve.js";
import { heat } from "./views/heat.js";
import { history } from "./views/history.js";
import { life } from "./views/life.js";
import { market } from "./views/market.js";
import { models } from "./views/models.js";
import { record } from "./views/record.js";
import { risk } from "./views/risk.js";
import { solve } from "./views/solve.js";

const WORKFLOWS = Object.entries({
  Price: { curve, heat, models, risk, history },
  Market: { market },
  Trade: { life, solve },
  Book: { book },
  "Track record": { record },
});
const VIEWS = new Map(WORKFLOWS.flatMap(([, views]) => Object.entries(views)));
const RESTING_MS = 160;
const ARROWS = { ArrowRight: 1, ArrowLeft: -1 };

const offer = exportButtons(document.querySelector("#view .exports"));
const job = new Job(byId("figure"), (errors) => show({ notices: report("view", errors) }));

const openName = () => (VIEWS.has(state.get("view")) ? state.get("view") : "curve");

export const openView = () => VIEWS.get(openName());

/** A file goes to the open view, or to the price file's if that takes none. */
export function takeFile(file) {
  if (!openView().upload) state.settle({ view: "history" });
  openView().upload.take(file);
}

/** With no `names`, everything is taken to have changed. */
export function updateView({ names, inPlace } = {}) {
  const name = openName();
  const view = VIEWS.get(name);
  const isOpening = byId("panel").dataset.view !== name;
  if (isOpening) open(name);
  if (!inPlace) {
    fill(byId("ticket"), (view.form ?? ticket)());
    fill(byId("controls"), view.controls());
  }
  showStandIns();
  showErrors();
  const matters = (changed) => view.inputs.some((path) => state.isWithin(changed, path));
  if (byId("view").hidden || (names && !isOpening && !names.some(matters))) return;
  offer(null);
  showProgress(null);
  job.start(
    async (send, signal) => {
      const showSoFar = ({ progress, ...parts }) => {
        signal.throwIfAborted();
        // Work is under way, so the last refusal no longer holds.
        report("view", []);
        byId("view-notices")
          .querySelectorAll(".error")
          .forEach((error) => error.remove());
        if (parts.figure) show(parts);
        showProgress(progress, Boolean(parts.figure));
      };
      const { figure, notices, call, rows } = await view.load(send, showSoFar);
      signal.throwIfAborted();
      report("view", []);
      show({ figure, notices });
      offer(call && { name: view.title.toLowerCase().replaceAll(" ", "-"), call, rows });
    },
    inPlace ? RESTING_MS : 0,
  );
}

function show({ figure, notices }) {
  fill(byId("view-notices"), notices);
  fill(byId("figure"), figure);
  showProgress(null);
}

/** A figure that `isCurrent`, though not complete, is not dimmed. */
function showProgress(progress, isCurrent = false) {
  const { done, total, text } = progress ?? {};
  fill(byId("progress"), progress && [el("progress", { value: done, max: total, "aria-label": text }), text]);
  byId("figure").classList.toggle("growing", isCurrent);
}

function open(name) {
  const [title, views] = WORKFLOWS.find(([, views]) => name in views);
  document.body.dataset.workflow = title;
  byId("quote").hidden = byId("pinned").hidden = Boolean(views[name].form);
  byId("panel").dataset.view = name;
  byId("panel").setAttribute("aria-labelledby", `tab-${name}`);
  fill(byId("workflows"), WORKFLOWS.map(workflowButton));
  fill(byId("tabs"), Object.keys(views).map(tab));
  show({ notices: report("view", []) });
}

function workflowButton([title, views]) {
  const [first] = Object.keys(views);
  const attributes = { id: `open-${first}`, "aria-current": openName() in views && "page" };
  return el("button", { ...attributes, onclick: () => state.set({ view: first }) }, title);
}

function tab(name, index, names) {
  const isOpen = name === openName();

  function move({ key }) {
    if (!ARROWS[key]) return;
    const next = names.at((index + ARROWS[key]) % names.length);
    state.set({ view: next });
    byId(`tab-${next}`).focus();
  }

  return el(
    "button",
    {
      id: `tab-${name}`,
      role: "tab",
      "aria-selected": String(isOpen),
      "aria-controls": "panel",
      tabindex: isOpen ? 0 : -1,
      onclick: () => state.set({ view: name }),
      onkeydown: move,
    },
    VIEWS.get(name).title,
  );
}
