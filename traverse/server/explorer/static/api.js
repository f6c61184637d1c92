// Requests to the server. The password lives in this module only, so a reload forgets it.

import { byId } from "./dom.js";

let authorization = null;
let pendingLogin = null;

export class ServerError extends Error {
  constructor({ message, line, column }) {
    super(message);
    Object.assign(this, { line, column });
  }
}

export async function ask(action, given = {}, signal = null) {
  for (;;) {
    const headers = { "Content-Type": "application/json" };
    if (authorization) headers.Authorization = authorization;
    const options = { method: "POST", headers, body: JSON.stringify(given), signal };
    const response = await fetch(`explorer/api/${action}`, options);
    if (response.ok) return response.json();
    if (response.status !== 401) throw await readError(response);
    // The server has run nothing, so even a write is safe to send again.
    const isLatest = (headers.Authorization ?? null) === authorization;
    if (isLatest) await (pendingLogin ??= askForPassword());
  }
}

async function readError(response) {
  try {
    return new ServerError(await response.json());
  } catch {
    return new Error(`HTTP status ${response.status}`); // a proxy's answer, not the server's
  }
}

function askForPassword() {
  const dialog = byId("login");
  const field = byId("password");
  byId("login-error").textContent = authorization ? "The password is wrong." : "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      const bytes = new TextEncoder().encode(`:${field.value}`);
      authorization = field.value ? `Basic ${btoa(String.fromCharCode(...bytes))}` : null;
      field.value = "";
      pendingLogin = null;
      resolve();
    };
  });
}

/** `crypto.randomUUID` exists only on localhost and over TLS. */
export const newRequestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
