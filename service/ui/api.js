// Requests to the server. Addresses are relative, so the dashboard also works under a proxy's prefix.

import { storedKey } from "./preferences.js";

export function queryText(query) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value != null)));
  return text && `?${text.replaceAll("%3A", ":")}`;
}

export const streamPath = (name, resource) => pathOf("stream", name, resource);
export const groupPath = (name, resource) => pathOf("group", name, resource);

function pathOf(kind, name, resource) {
  // A browser resolves these as folders, however they are escaped.
  if (name === "." || name === "..") throw new Error(`A browser cannot reach a ${kind} named “${name}”.`);
  return `v1/${kind}s/${encodeURIComponent(name)}${resource ? `/${resource}` : ""}`;
}

/** The reply's JSON. A refusal throws an Error with the problem's fields; a 401 also sends an "unauthorized" event. */
export async function request(path, { method, query = {}, json, file, type, signal, key = storedKey() } = {}) {
  const body = file ?? (json && JSON.stringify(json));
  const headers = {};
  if (key) headers.Authorization = `Bearer ${key}`;
  if (body) headers["Content-Type"] = type ?? "application/json";
  let reply, content;
  try {
    reply = await fetch(path + queryText(query), { method: method ?? (body ? "POST" : "GET"), headers, body, signal });
    content = reply.headers.get("Content-Type")?.includes("json") ? await reply.json() : {};
  } catch {
    signal?.throwIfAborted();
    throw new Error("The server cannot be reached.");
  }
  signal?.throwIfAborted();
  if (reply.ok) return content;
  if (reply.status === 401) dispatchEvent(new Event("unauthorized"));
  throw Object.assign(new Error(explain(content, reply.status)), content);
}

function explain({ code, detail }, status) {
  if (code === "forbidden") return `Your key does not allow this: ${detail}. Sign out to use another key.`;
  return detail ?? `The server answered with status ${status}.`;
}

export function openSocket(path, query) {
  const address = new URL(path + queryText(query), location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const protocols = ["shiftwatch"];
  if (storedKey()) {
    protocols.push(`bearer.${btoa(storedKey()).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`);
  }
  return new WebSocket(address, protocols);
}
