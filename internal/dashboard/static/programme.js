// Composing a programme, and its storyboard.

import { api } from "./api.js";
import { box, card, copyable, el, still } from "./dom.js";
import { bytes, clock, count } from "./format.js";
import { finder } from "./library.js";
import { player } from "./player.js";

/** @import {Programme, Status} from "./api.js" */

/**
 * Returns a list to choose titles from, and those chosen, in the order of choosing.
 * @param {AbortSignal} signal
 * @returns {[HTMLElement, Set<string>]}
 */
function titleChooser(signal) {
  /** @type {Set<string>} */
  const chosen = new Set();
  const list = box("choices");
  const [search, more] = finder(signal, (page, first) => {
    if (first) list.replaceChildren();
    const found = page.items.map((h) => h.title).filter((title) => !chosen.has(title) && !title.startsWith("_programmes/"));
    for (const title of first ? [...chosen, ...found] : found) {
      const onchange = () => chosen.delete(title) || chosen.add(title);
      list.append(el("label", { className: "choice" }, el("input", { type: "checkbox", checked: chosen.has(title), onchange }), el("span", {}, title)));
    }
  });
  return [box("stack", search, list, box("", more)), chosen];
}

/**
 * @param {Programme} p
 * @param {AbortSignal} signal
 */
function storyboard(p, signal) {
  const screen = player(p.hls_url.replace("/hls/source/", "/hls/auto/"), signal);
  const items = p.items.map((item) => {
    const picture = item.level === "panorama" ? still(p.title, signal, item.at + 0.1) : still(item.title, signal, item.start);
    const facts = [clock(item.start), `${(item.end - item.start).toFixed(1)} s`, item.level.replace("keyframe", "key frame"), item.concept];
    const onclick = () => screen.play(item.at);
    return el("li", {}, el("button", { type: "button", onclick }, picture, item.title, el("small", {}, facts.filter(Boolean).join(" · "))));
  });
  const [url, copy] = copyable(p.rtsp_url, "RTSP URL");
  const about = el("p", { className: "faint" }, `${clock(p.seconds)} of ${p.version}, in ${count(p.items.length, "item")} and at most ${bytes(p.bytes)}`);
  return [box("card stack", screen.element, box("bar start", url, copy), about), card("Storyboard", el("ol", { className: "shelf" }, ...items))];
}

/** @type {import("./app.js").Page} */
export async function programme(main, signal) {
  /** @type {[Status, {concepts: string[]}]} */
  const [status, { concepts }] = await Promise.all([api("status", { signal }), api("concepts", { signal })]);
  const [chooser, chosen] = titleChooser(signal);
  const number = (value = "") => el("input", { type: "number", min: "0", step: "any", value, required: value !== "", placeholder: "no limit" });
  const [seconds, battery, megabytes] = [number("60"), number(), number()];
  const version = el("select", {}, ...status.versions.map((name) => el("option", { selected: name === "360p" }, name)));
  const weights = concepts.map(() => el("input", { type: "range", min: "0", max: "10", value: "5" }));
  const field = (/** @type {string} */ name, /** @type {HTMLElement} */ input) => el("label", {}, name, input);
  const interests = concepts.length
    ? box("bar start", ...concepts.map((name, i) => field(name, weights[i])))
    : el("p", { className: "faint" }, 'The programme is a digest of everything. To choose by interest, train concepts with "transcache index train".');
  const [submit, said, result] = [el("button", { className: "primary" }, "Compose"), el("span", { role: "status" }), box("columns")];
  const budget = box("bar start", field("Seconds", seconds), field("Version", version), field("Battery, seconds", battery), field("Data, MB", megabytes));
  const form = el("form", { className: "columns" }, card("Titles", chooser), card("Budget and interests", box("stack", budget, interests, box("bar start", submit, said))));
  main.append(el("h1", {}, "Programme"), form, result);
  let shown = new AbortController();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const wish = {
      titles: [...chosen],
      max_seconds: seconds.valueAsNumber,
      version: version.value,
      interests: Object.fromEntries(concepts.map((name, i) => [name, weights[i].valueAsNumber])),
      battery_seconds: battery.value ? battery.valueAsNumber : undefined,
      max_bytes: megabytes.value ? 1e6 * megabytes.valueAsNumber : undefined,
    };
    Object.assign(said, { className: "faint", textContent: "Composing. A new title is indexed first." });
    submit.disabled = true;
    try {
      /** @type {Programme} */
      const p = await api("programmes", { method: "POST", body: JSON.stringify(wish), signal });
      shown.abort();
      shown = new AbortController();
      result.replaceChildren(...storyboard(p, AbortSignal.any([signal, shown.signal])));
      result.scrollIntoView({ block: "nearest" });
      said.replaceChildren();
    } catch (cause) {
      Object.assign(said, { className: "error", textContent: cause instanceof Error ? cause.message : "" });
    }
    submit.disabled = false;
  };
}
