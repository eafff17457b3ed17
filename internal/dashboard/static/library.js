// The titles, with their pictures.

import { api } from "./api.js";
import { box, button, el, still, titleLink, trouble } from "./dom.js";
import { bytes, clock, count } from "./format.js";

/** @import {Holding, Page} from "./api.js" */

/**
 * Returns a search field, and a button for more. Each page of the library that
 * they ask for goes to show, which is told whether it is a first one.
 * @param {AbortSignal} signal
 * @param {(page: Page<Holding>, first: boolean) => void} show
 */
export function finder(signal, show) {
  let [after, shown, asked] = ["", "", new AbortController()];
  const load = async () => {
    asked.abort();
    asked = new AbortController();
    /** @type {Page<Holding>} */
    const page = await api(`titles?${new URLSearchParams({ q: search.value, limit: "60", after })}`, { signal: AbortSignal.any([signal, asked.signal]) });
    // A further letter that finds the same titles must not take the focus off one of them.
    const found = JSON.stringify([page.total, page.items.map((h) => h.title)]);
    if (found !== shown) show(page, after === "");
    shown = found;
    after = page.next ?? "";
    more.hidden = after === "";
  };
  const restart = () => {
    after = "";
    load().catch(trouble);
  };
  const search = el("input", { type: "search", placeholder: "Search", ariaLabel: "Search the library", oninput: restart });
  const more = Object.assign(button("Show more", load), { hidden: true });
  restart();
  return [search, more];
}

/** @type {import("./app.js").Page} */
export async function library(main, signal) {
  const [shelf, total] = [el("ul", { className: "shelf large" }), el("p", { className: "faint", role: "status" })];
  const [search, more] = finder(signal, (page, first) => {
    if (first) shelf.replaceChildren();
    total.textContent = page.total ? count(page.total, "title") : "No titles. Those of a server appear here once they have been played.";
    for (const h of page.items) {
      const facts = [h.duration && clock(h.duration), h.bytes ? `${bytes(h.bytes)} cached` : "not cached", h.pinned && "pinned"];
      shelf.append(el("li", {}, titleLink(h.title, still(h.title, signal), h.title, el("small", {}, facts.filter(Boolean).join(" · ")))));
    }
  });
  main.append(box("bar", el("h1", {}, "Library"), search), total, shelf, box("", more));
}
