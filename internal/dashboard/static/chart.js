// Lines over time.

import { legend, svg } from "./dom.js";

/** @typedef {{name: string, hue: string, values: number[]}} Line a value that is NaN leaves a gap */

/**
 * Draws lines into an element, at its present width.
 * @param {HTMLElement} into
 * @param {number[]} times in milliseconds
 * @param {Line[]} lines
 * @param {(value: number) => string} text
 * @param {number} least of the top of the scale
 */
export function chart(into, times, lines, text, least) {
  const [width, height, left, top, bottom] = [into.clientWidth, 132, 66, 8, 20];
  const most = Math.max(least, ...lines.flatMap((line) => line.values).filter(Number.isFinite));
  const [first = Date.now(), last = first] = [times[0], times.at(-1)];
  const x = (/** @type {number} */ i) => left + ((width - left) * (times[i] - first)) / (last - first || 1);
  const y = (/** @type {number} */ value) => top + (height - top - bottom) * (1 - value / most);
  const time = (/** @type {number} */ t) => new Date(t).toLocaleTimeString([], { timeStyle: last - first < 6e5 ? "medium" : "short" });
  const latest = lines.map((line) => `${line.name}: ${text(line.values.filter(Number.isFinite).at(-1) ?? 0)}`);
  const picture = svg(
    "svg",
    { class: "chart", height, role: "img", "aria-label": latest.join(", ") },
    ...[0, most / 2, most].flatMap((level) => [
      svg("line", { class: "rule", x1: left, x2: width, y1: y(level), y2: y(level) }),
      svg("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, text(level)),
    ]),
    svg("text", { x: left, y: height - 4 }, time(first)),
    svg("text", { x: width, y: height - 4, "text-anchor": "end" }, time(last)),
    ...lines.map(({ hue, values }) => {
      const steps = values.map((v, i) => (Number.isFinite(v) ? `${Number.isFinite(values[i - 1]) ? "L" : "M"}${x(i)} ${y(v)}h0` : ""));
      return svg("path", { class: hue, d: steps.join("") });
    }),
  );
  into.replaceChildren(picture, legend(lines));
}
