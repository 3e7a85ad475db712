// A file that a view works on: choosing or dropping it, saying how to read it, and what was read.

import { Refusal, renaming } from "./api.js";
import { byId, el, fill, select } from "./dom.js";
import { identity, row } from "./field.js";
import { labelOf } from "./labels.js";
import { schemas } from "./schema.js";
import * as state from "./state.js";
import { parse } from "./units.js";

const LARGEST_FILE = 50 * 2 ** 20;
/** Options that a view sets by itself. */
const NOT_OFFERED = ["fit", "series"];

/** A file can be dropped anywhere on the page. */
export function startDropping(take) {
  const mark = (isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    mark(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || mark(false));
  addEventListener("drop", (event) => {
    mark(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    take(event.dataTransfer.files[0]);
  });
}

/** None of this is in the address, since the file is not. A change to it is announced under its `name`. */
export class Upload {
  file = null;
  /** What was read of the file under the present options, or null. */
  answer = null;
  #options = {};
  #areOptionsOpen = false;
  #asked;

  /** `prefix` starts the ids of its options, where two files' are in view at once. */
  constructor(name, route, prefix = "") {
    Object.assign(this, { name, route, prefix });
  }

  take(file) {
    [this.file, this.answer, this.#options] = [file, null, {}];
    this.#areOptionsOpen = false;
    state.set({ [this.name]: null });
  }

  /**
   * Gives the `call` and its `answer`, which `isNew` the first time. The service does not cache uploads, and
   * coming back to a view should not repeat one.
   */
  async read(send, ownOptions = {}) {
    if (this.file.size > LARGEST_FILE)
      throw new Refusal([{ message: "The file is over the limit of 50 MB." }]);
    const query = Object.entries({ ...this.#options, ...ownOptions }).filter(([, text]) => text);
    const call = { route: this.route, query, file: this.file };
    const isNew = !this.answer || this.#asked !== JSON.stringify(query);
    if (isNew) {
      this.answer = await renaming((field) => this.prefix + field, send(call));
      this.#asked = JSON.stringify(query);
      const choices = byId(`${this.prefix}column-choices`);
      if (choices) fill(choices, this.#suggestions("column"));
    }
    return { call, answer: this.answer, isNew };
  }

  /** With no file, a place to drop one. With one, its name and options, and the view's `others` beside. */
  controls(title, invitation, ...others) {
    if (this.file) return this.bar(...others);
    return el(
      "div.drop",
      {},
      el("b", {}, title),
      el("p", {}, invitation, " It goes only to this service."),
      this.chooser("Choose a file"),
    );
  }

  bar(...others) {
    const fields = Object.values(schemas.uploads[this.route]).filter(
      ({ name }) => !NOT_OFFERED.includes(name),
    );
    const remove = el("button", { id: `remove-${this.name}`, onclick: () => this.take(null) }, "Remove");
    const name = el("label.file-name", { for: `choose-${this.name}`, title: this.file.name }, this.file.name);
    return [
      el(
        "div.controls",
        {},
        el("div.control", {}, name, el("div.actions", {}, this.chooser("Change"), remove)),
        others,
      ),
      fields.length > 0 &&
        el(
          "details.options",
          { open: this.#areOptionsOpen, ontoggle: ({ target }) => (this.#areOptionsOpen = target.open) },
          el("summary", {}, "How to read it"),
          el(
            "div.controls",
            {},
            fields.map((field) => this.#optionRow(field)),
          ),
        ),
    ];
  }

  chooser(label) {
    const picker = el("input", { type: "file", id: this.name, hidden: true });
    picker.addEventListener("change", () => picker.files.length && this.take(picker.files[0]));
    return [el("button", { id: `choose-${this.name}`, onclick: () => picker.click() }, label), picker];
  }

  #optionRow(field) {
    const { name, kind } = field;
    const [id, chosen] = [this.prefix + name, this.#options[name] ?? ""];
    const choose = (text) => {
      [this.#options[name], this.answer] = [text, null];
      state.set({ [this.name]: null }, { inPlace: true });
    };
    const choices = kind === "boolean" ? ["true", "false"] : field.options;
    if (choices) {
      const listed = [["", "Automatic"], ...choices.map((choice) => [choice, labelOf(choice)])];
      return row(field, id, select(identity(id), listed, chosen, choose));
    }
    const box = { type: "text", value: chosen, placeholder: "automatic", list: `${id}-choices` };
    const onchange = ({ target }) => choose(asOption(target.value.trim(), field));
    return row(field, id, [
      el("input", { ...identity(id), ...box, onchange }),
      el("datalist", { id: box.list }, this.#suggestions(name)),
    ]);
  }

  #suggestions(name) {
    return (name === "column" ? (this.answer?.columns ?? []) : []).map((value) => el("option", { value }));
  }
}

/** A number may be spelled as in the ticket. What cannot be read goes as it is, for the service to refuse. */
function asOption(text, { kind, unit }) {
  const value = kind === "number" ? parse(text, unit) : NaN;
  return Number.isNaN(value) ? text : String(value);
}
