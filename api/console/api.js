// The console's only way to the server: the public API.

/**
 * @typedef {object} StoredFile
 * @property {string} objectId
 * @property {string} fileName
 * @property {string} [path]
 * @property {number} size
 * @property {string} mimeType
 * @property {string} createdAt
 * @property {string} lastModified
 * @property {string} [expiresAt]
 * @property {string} checksum
 * @property {Record<string, string>} metadata
 */
/** @typedef {{id: string, bytes: number, files: number, keptBytes?: number, keptFiles?: number, maxBytes: number, maxFiles: number}} Quota */
/**
 * @typedef {object} Usage
 * @property {Quota} user
 * @property {Quota} tenant
 * @property {number} maxFileSize
 * @property {string[]} allowedTypes
 * @property {number} keepDeletedSeconds
 * @property {boolean} publicLinks
 */
/** @typedef {{id: string, usage: {bytes: number, files: number}}} Holder A tenant or a user. */
/** @typedef {{id: string, name: string, createdAt: string, accessKeyId?: string, user?: string, bucket?: string}} Key */
/** @typedef {{key: string, admin: boolean, tenant: string, user: string}} Identity */
/** @typedef {{method?: string, json?: unknown, headers?: Record<string, string>, signal?: AbortSignal}} Options */

// Relative to this file, so that the console works under any path prefix.
const root = new URL("../", import.meta.url);

const unreachable = "The server cannot be reached.";

export class ApiError extends Error {
  /**
   * @param {number} status 0 if there was no answer.
   * @param {any} body
   */
  constructor(status, body) {
    super(body?.message ?? (status ? `The server answered with status ${status}.` : unreachable));
    this.status = status;
    /** @type {string} */
    this.code = body?.code ?? "";
  }
}

/**
 * A header holds bytes, one to a character, and the server reads them as UTF-8.
 * @param {string} text
 */
function headerValue(text) {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

export class Api {
  /**
   * @param {Identity} identity
   * @param {() => void} [onRejected] Called when the server does not accept the key.
   */
  constructor(identity, onRejected) {
    this.identity = identity;
    this.onRejected = onRejected;
  }

  #headers() {
    const { key, tenant, user } = this.identity;
    const all = Object.entries({ "x-api-key": key, "x-tenant-id": tenant, "x-user-id": user });
    return Object.fromEntries(all.filter(([, value]) => value).map(([name, value]) => [name, headerValue(value)]));
  }

  /**
   * @param {number} status
   * @param {unknown} body
   */
  #refusal(status, body) {
    const error = new ApiError(status, body);
    if (error.code === "UNAUTHORIZED") this.onRejected?.();
    return error;
  }

  /**
   * Returns a successful response. It waits out a short rate limit.
   * @param {string} path
   * @param {Options} options
   */
  async fetch(path, { method, json, headers, signal } = {}) {
    for (let tries = 1; ; tries++) {
      const response = await fetch(new URL(path, root), {
        method: method ?? (json ? "POST" : "GET"),
        headers: { ...this.#headers(), ...(json ? { "content-type": "application/json" } : {}), ...headers },
        body: json ? JSON.stringify(json) : undefined,
        cache: "no-store",
        redirect: "error", // a redirect would carry the key elsewhere
        signal,
      }).catch((error) => {
        throw signal?.aborted ? error : new ApiError(0, null);
      });
      if (response.ok) return response;
      const error = this.#refusal(response.status, await response.json().catch(() => null));
      if (response.status !== 429 || tries === 5) throw error;
      await new Promise((resolve) => setTimeout(resolve, 1000 * tries));
    }
  }

  /**
   * @param {string} path
   * @param {Options} [options]
   */
  async json(path, options) {
    return (await this.fetch(path, options)).json();
  }

  /** @returns {Promise<Usage>} */
  usage() {
    return this.json("api/v1/usage");
  }

  /** @returns {Promise<Holder[]>} */
  async tenants() {
    return (await this.json("api/v1/admin/tenants")).tenants;
  }

  /** @returns {Promise<Holder[]>} */
  async users(tenant = this.identity.tenant) {
    return (await this.json(`${this.tenantPath(tenant)}/users`)).users;
  }

  tenantPath(tenant = this.identity.tenant) {
    return `api/v1/admin/tenants/${encodeURIComponent(tenant)}`;
  }

  /**
   * Returns a link twice: as others should get it, and on this page's own
   * origin, from which alone the content security policy lets anything load.
   * @param {string} url
   * @param {string} route How its route starts.
   */
  addresses(url, route) {
    const local = new URL(url.slice(url.lastIndexOf(route) + 1), root).href;
    return { local, shared: new URL(url).host === root.host ? local : url };
  }

  /**
   * @param {StoredFile} file
   * @param {"inline" | "attachment"} disposition
   * @param {number} [expiresIn] Seconds.
   */
  async link(file, disposition, expiresIn) {
    /** @type {{url: string, expiresAt: string}} */
    const { url, expiresAt } = await this.json(`api/v1/files/${file.objectId}/links`, { json: { disposition, expiresIn } });
    return { ...this.addresses(url, "/signed/"), expiresAt };
  }

  /**
   * Uses XMLHttpRequest because fetch does not tell an upload's progress.
   * @param {File} file
   * @param {{path: string, replace: boolean}} target
   * @param {(sent: number) => void} onProgress
   * @param {AbortSignal} signal
   * @returns {Promise<{file: StoredFile}>}
   */
  upload(file, { path, replace }, onProgress, signal) {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const request = new XMLHttpRequest();
      request.open("POST", new URL("api/v1/files", root));
      request.responseType = "json";
      const headers = { ...this.#headers(), "x-path": encodeURIComponent(path), "x-mimetype": file.type };
      if (!replace) request.setRequestHeader("if-none-match", "*");
      for (const [header, value] of Object.entries(headers)) request.setRequestHeader(header, value);
      request.upload.onprogress = (event) => onProgress(event.loaded);
      request.onloadend = () => {
        if (request.response?.file) resolve(request.response);
        else reject(this.#refusal(request.status, request.response));
      };
      signal.addEventListener("abort", () => request.abort());
      request.send(file);
    });
  }
}
