// Light or dark: the address's or the system's, until the button is pressed.

import { byId } from "./dom.js";
import { recall, remember } from "./storage.js";

const NAME = "drawdown-pricer.theme";

export function startTheme(inAddress, onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = inAddress || recall("localStorage", NAME);
  const isDark = () => (chosen ? chosen === "dark" : system.matches);

  function apply() {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    byId("theme").textContent = isDark() ? "Light" : "Dark";
    byId("theme").setAttribute("aria-label", `${byId("theme").textContent} theme`);
    onChange();
  }

  system.addEventListener("change", apply);
  byId("theme").addEventListener("click", () => {
    chosen = isDark() ? "light" : "dark";
    remember("localStorage", NAME, chosen);
    apply();
  });
  apply();
}
