// The tabs, and the view that is open.
//
// A view has a `title`, the `inputs` that it depends on, `controls()`, and `load(send)`. That gives the
// `figure` and `notices` to show, and the `call` and `rows` to export.

import { byId, el, fill } from "./dom.js";
import { report, showErrors } from "./errors.js";
import { exportButtons } from "./exports.js";
import { Job } from "./job.js";
import * as state from "./state.js";
import { curve } from "./views/curve.js";
import { heat } from "./views/heat.js";
import { history } from "./views/history.js";
import { models } from "./views/models.js";
import { risk } from "./views/risk.js";

const VIEWS = new Map(Object.entries({ curve, heat, models, risk, history }));
const RESTING_MS = 160;
const ARROWS = { ArrowRight: 1, ArrowLeft: -1 };

const offer = exportButtons(document.querySelector("#view .exports"));
const job = new Job(byId("figure"), (errors) => {
  fill(byId("view-notices"), report("view", errors));
  fill(byId("figure"));
});

const openName = () => (VIEWS.has(state.get("view")) ? state.get("view") : "curve");

/** With no `names`, everything is taken to have changed. */
export function updateView({ names, inPlace } = {}) {
  const name = openName();
  const view = VIEWS.get(name);
  const isOpening = byId("panel").dataset.view !== name;
  if (isOpening) open(name);
  if (!inPlace) fill(byId("controls"), view.controls());
  showErrors();
  const matters = (changed) => view.inputs.some((path) => state.isWithin(changed, path));
  if (names && !isOpening && !names.some(matters)) return;
  offer(null);
  job.start(
    async (send) => {
      const { figure, notices, call, rows } = await view.load(send);
      report("view", []);
      fill(byId("view-notices"), notices);
      fill(byId("figure"), figure);
      offer(call && { name: view.title.toLowerCase().replaceAll(" ", "-"), call, rows });
    },
    inPlace ? RESTING_MS : 0,
  );
}

function open(name) {
  byId("panel").dataset.view = name;
  byId("panel").setAttribute("aria-labelledby", `tab-${name}`);
  fill(byId("tabs"), [...VIEWS.keys()].map(tab));
  fill(byId("view-notices"), report("view", []));
  fill(byId("figure"));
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
