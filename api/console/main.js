// Decides which screen to show: the key, the scope, or the console itself.

import { Api } from "./api.js";
import { fill, h } from "./dom.js";
import { reason } from "./format.js";
import { referencePage } from "./reference.js";
import { scopeForm } from "./scope.js";
import { shell } from "./shell.js";
import { gate, identify, keyForm } from "./signin.js";
import { recall, remember, restoreTheme } from "./storage.js";
import { button } from "./ui.js";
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
    if (location.hash === "#reference") {
      fill(app, h("main", { class: "alone" }, h("a", { href: "#files" }, "Back to sign-in"), referencePage()));
    } else {
      fill(app, keyForm(enter, problem));
      app.querySelector("input")?.focus();
    }
  };
  addEventListener("hashchange", show, { signal });
  show();
}

/** @param {Identity} identity */
function enter(identity) {
  const signal = nextScreen();
  const api = new Api(identity, () => signal.aborted || askForKey("The key is no longer accepted. It may have been revoked."));
  if (identity.user) {
    remember(identity);
    fill(app, shell({ api, uploads, signal, enter, signOut: () => askForKey() }));
  } else {
    const back = identity.key !== "" && button("Use another key", () => askForKey(), { look: "quiet" });
    fill(app, gate("Whose files?", "Every file belongs to one user of one tenant.", scopeForm(api, enter), back));
    /** @type {HTMLElement | null} */ (app.querySelector("input:not([readonly])"))?.focus();
  }
}

restoreTheme();
document.body.append(uploads.element);
const remembered = recall();
if (remembered) enter(remembered);
else identify("").then(enter, (error) => askForKey(error.status === 401 ? undefined : reason(error)));
