// Decides which screen to show: the key, the scope, or the console itself.

import { Api } from "./api.js";
import { fill, h } from "./dom.js";
import { reason } from "./format.js";
import { address, here } from "./place.js";
import { referencePage } from "./reference.js";
import { scopeForm } from "./scope.js";
import { shell } from "./shell.js";
import { gate, identify, keyForm } from "./signin.js";
import { recall, remember, restoreTheme } from "./storage.js";
import { button, toast } from "./ui.js";
import { Uploads } from "./uploads.js";

/** @typedef {import("./api.js").Identity} Identity */

const app = /** @type {HTMLElement} */ (document.getElementById("app"));
const uploads = new Uploads();
let screen = new AbortController();

/** Ends whatever the last screen had under way, and returns the next one's signal. */
function nextScreen() {
  screen.abort();
  screen = new AbortController();
  for (const open of document.querySelectorAll("dialog")) open.close();
  document.title = "Cubby";
  return screen.signal;
}

/** @param {string} [problem] */
function askForKey(problem) {
  remember(null);
  uploads.clear();
  const signal = nextScreen();
  const show = () => {
    if (here().page === "reference") {
      fill(app, h("main", { class: "alone" }, h("a", { href: "#files" }, "Back to sign-in"), referencePage()));
    } else {
      fill(app, keyForm(follow, problem));
      app.querySelector("input")?.focus();
    }
  };
  addEventListener("hashchange", show, { signal });
  show();
}

/**
 * Returns whether the URL names another scope than this.
 * @param {Identity} identity
 */
function isElsewhere(identity) {
  const { tenant, user } = here();
  return tenant !== "" && user !== "" && (tenant !== identity.tenant || user !== identity.user);
}

/**
 * Enters the scope that the URL names, if the key may, and else the identity's own.
 * @param {Identity} identity
 */
async function follow(identity) {
  if (!isElsewhere(identity)) return enter(identity);
  const signal = nextScreen();
  fill(app);
  const { tenant, user } = here();
  try {
    // A gateway may decide the scope itself, so the answer is what counts.
    const usage = await new Api({ ...identity, tenant, user }).usage();
    identity = { ...identity, tenant: usage.tenant.id, user: usage.user.id };
  } catch (error) {
    toast(`The link is to the files of ${user} at ${tenant}. ${reason(error)}`, "bad");
  }
  if (!signal.aborted) enter(identity);
}

/**
 * Enters a scope that the user has picked. Back leads to the one before.
 * @param {Identity} identity
 */
function choose(identity) {
  if (isElsewhere(identity)) history.pushState(null, "", address({ page: here().page }));
  enter(identity);
}

function signOut() {
  history.pushState(null, "", "#files");
  askForKey();
}

/** @param {Identity} identity */
function enter(identity) {
  const signal = nextScreen();
  const api = new Api(identity, () => signal.aborted || askForKey("The key is no longer accepted. It may have been revoked."));
  if (identity.user) {
    remember(identity);
    const nameScope = () => {
      const place = isElsewhere(identity) ? { page: here().page } : here();
      history.replaceState(null, "", address({ ...place, tenant: identity.tenant, user: identity.user }));
    };
    nameScope();
    addEventListener("hashchange", () => (isElsewhere(identity) ? follow(identity) : nameScope()), { signal });
    fill(app, shell({ api, uploads, signal, enter: choose, signOut }));
  } else {
    const back = identity.key !== "" && button("Use another key", () => askForKey(), { look: "quiet" });
    fill(app, gate("Whose files?", "Every file belongs to one user of one tenant.", scopeForm(api, choose), back));
    /** @type {HTMLElement | null} */ (app.querySelector("input:not([readonly])"))?.focus();
  }
}

restoreTheme();
document.body.append(uploads.element);
const remembered = recall();
if (remembered) follow(remembered);
else identify("").then(follow, (error) => askForKey(error.status === 401 ? undefined : reason(error)));
