// The members of the cluster.

import { api } from "./api.js";
import { box, el, poll, table } from "./dom.js";
import { bytes, percent } from "./format.js";

/** @import {Member, Page} from "./api.js" */

/**
 * @param {Member} m
 * @returns {[string, import("./dom.js").Child[]]}
 */
function row(m) {
  const { cpu } = m.resources;
  const scheme = m.addresses?.https ? "https" : "http";
  const name = m.worker || m.self ? m.host : el("a", { href: `${scheme}://${m.addresses?.[scheme]}/` }, m.host);
  const headroom = Math.min(...Object.values(m.resources).map((r) => r.headroom));
  const load = m.worker
    ? ["", cpu.limit.toFixed(2), "", ""]
    : [String(m.sessions), `${cpu.reserved.toFixed(2)} of ${cpu.limit.toFixed(2)}`, percent(headroom), `${bytes(m.cache_bytes)} of ${bytes(m.cache_size)}`];
  return [m.name, [name, m.worker ? "worker" : m.self ? "this node" : "node", ...load, String(m.jobs), m.version]];
}

/** @type {import("./app.js").Page} */
export async function nodes(main, signal) {
  const alone = "This daemon is alone. Start it with --cluster to join others.";
  const [list, update] = table(["Host", "Role", "Viewers", "Cores", "Headroom", "Cache", "Jobs", "Release"], alone);
  main.append(el("h1", {}, "Nodes"), box("card", list));
  await poll(1000, signal, async () => {
    /** @type {Page<Member>} */
    const page = await api("nodes?limit=1000", { signal });
    update(page.items.map(row));
  });
}
