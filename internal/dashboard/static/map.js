// The two pictures of a title: its versions against time, and how they are made.

import { box, el, svg } from "./dom.js";
import { clock, percent } from "./format.js";

/** @import {Session, Title, Version} from "./api.js" */

/**
 * @param {Title} t
 * @param {Session[]} viewers
 */
export function map(t, viewers) {
  const place = (/** @type {number} */ seconds) => `${100 * Math.min(seconds / t.duration, 1)}%`;
  const row = (/** @type {Version} */ v) => {
    const cached = v.cached.reduce((sum, [from, until]) => sum + until - from, 0);
    const heads = viewers.filter((s) => v.names.includes(s.version));
    const stretches = /** @type {const} */ (["cached", "fetching", "transcoding"]).flatMap((state) =>
      v[state].map(([from, until]) => svg("rect", { class: state, x: place(from), width: place(Math.min(until, t.duration) - from), height: "100%", rx: 2 })),
    );
    const lines = heads.map((s) => svg("line", { x1: place(s.position), x2: place(s.position), y1: "-12%", y2: "112%" }, svg("title", {}, s.address)));
    const label = `${v.name}: ${percent(cached / t.duration)} cached, ${heads.length} watching`;
    return [el("small", {}, v.name), svg("svg", { role: "img", "aria-label": label }, svg("rect", { width: "100%", height: "100%", rx: 2 }), ...stretches, ...lines)];
  };
  const axis = box("bar", ...[0, 0.5, 1].map((part) => el("small", {}, clock(part * t.duration))));
  return box("map", ...[...t.versions, ...(t.layers ?? []).toReversed()].flatMap(row), el("span"), axis);
}

/**
 * Edges from the origin and the original arch above the versions, and the others below.
 * @param {Version[]} versions
 * @param {number} width
 */
export function graph(versions, width) {
  const names = ["origin", ...versions.map((v) => v.name)];
  const [pitch, rise] = [width / names.length, 15];
  const middle = 14 + rise * Math.max(versions.length - 1, 1) + 12;
  const x = (/** @type {string} */ name) => pitch * (names.indexOf(name) + 0.5);
  const edges = versions.flatMap((v) =>
    v.costs.map((c) => {
      const side = names.indexOf(c.from) <= 1 ? -1 : 1;
      const [y, height] = [middle + 12 * side, side * rise * (names.indexOf(v.name) - names.indexOf(c.from))];
      const d = `M${x(c.from)} ${y}Q${(x(c.from) + x(v.name)) / 2} ${y + 2 * height} ${x(v.name)} ${y}`;
      const text = c.seconds.toFixed(c.seconds < 0.01 ? 3 : 2);
      return {
        said: `${c.from} to ${v.name}: ${text}`,
        path: svg("path", { class: c.measured ? "measured" : "", d }),
        label: svg("text", { x: (x(c.from) + x(v.name)) / 2, y: y + height + 4 }, text),
      };
    }),
  );
  const boxes = names.flatMap((name) => [
    svg("rect", { x: x(name) - Math.min(pitch * 0.45, 32), y: middle - 12, width: Math.min(pitch * 0.9, 64), height: 24, rx: 6 }),
    svg("text", { class: "name", x: x(name), y: middle + 4 }, name),
  ]);
  const attributes = { class: "graph", height: middle + 26 + rise * Math.max(versions.length - 2, 0), role: "img", "aria-label": edges.map((e) => e.said).join(", ") };
  return svg("svg", attributes, ...edges.map((e) => e.path), ...boxes, ...edges.map((e) => e.label));
}
