// Replaces the plain text box with YASGUI's editor, once both of its files have loaded.
// The server still renders the result, so a long one is truncated and its links are relative.
"use strict";

const files = document.getElementById("enhancer").dataset;
const { prefixes, terms } = JSON.parse(files.vocabulary);
const form = document.getElementById("ask");
const progress = document.getElementById("progress");
let latest = new AbortController();

function load(tag, properties) {
  return new Promise((onload, onerror) => {
    const all = { crossOrigin: "anonymous", onload, onerror, ...properties };
    document.head.append(Object.assign(document.createElement(tag), all));
  });
}

function makeEditor(place) {
  const { Yasqe } = Yasgui;
  Yasqe.registerAutocompleter({
    name: "terms",
    autoShow: true,
    isValidCompletionPosition: (editor) => /^(schema|cap):/.test(editor.getCompleteToken().string),
    get: (_, { string }) =>
      terms.filter((term) => term !== string && term.toLowerCase().startsWith(string.toLowerCase())),
  });
  // YASGUI's other completers would send what the user types to other sites.
  Yasqe.defaults.autocompleters = ["variables", "terms"];
  const editor = new Yasqe(place, {
    value: "",
    requestConfig: { endpoint: form.action }, // its default is another site
    persistenceId: null,
    consumeShareLink: null,
    createShareableLink: null,
    showQueryButton: false,
    resizeable: false,
    editorHeight: "auto",
    screenReaderLabel: "SPARQL query",
  });
  editor.addKeyMap({ Tab: false, "Shift-Tab": false }); // so that the keyboard can leave it

  // YASGUI's syntax check has no setting for predeclared prefixes.
  const mode = editor.getMode();
  const { startState } = mode;
  mode.startState = (...given) => ({ ...startState(...given), prefixes: { ...prefixes } });
  return editor;
}

function failure(message) {
  const notice = Object.assign(document.createElement("p"), { className: "notice error" });
  notice.setAttribute("role", "alert");
  notice.textContent = `No result. ${message}`;
  return notice;
}

async function run() {
  latest.abort();
  const { signal } = (latest = new AbortController());
  const outcome = document.getElementById("outcome");
  const body = new URLSearchParams(new FormData(form));
  outcome.ariaBusy = "true";
  progress.textContent = "Running…";
  try {
    const headers = { Accept: "text/html" };
    const response = await fetch(form.action, { method: "POST", body, headers, signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const drawn = page.getElementById("outcome")?.childNodes;
    const said = page.querySelector("main .lead")?.textContent;
    outcome.replaceChildren(...(drawn ?? [failure(said ?? `The server answered ${response.status}.`)]));
    history.replaceState(null, "", response.url); // the address bar holds a link to this query
  } catch {
    if (signal.aborted) return;
    outcome.replaceChildren(failure("The server cannot be reached."));
  }
  outcome.ariaBusy = "false";
  progress.textContent = outcome.querySelector("h2")?.textContent ?? "";
  document.querySelector(".examples [aria-current]")?.removeAttribute("aria-current");
}

function enhance() {
  const box = form.elements.query;
  const place = document.getElementById("editor");
  const hadFocus = document.activeElement === box;
  place.hidden = false;
  const editor = makeEditor(place);
  editor.setValue(box.value);
  editor.clearHistory();
  editor.on("change", () => (box.value = editor.getValue()));
  editor.addKeyMap({ "Ctrl-Enter": run, "Cmd-Enter": run });
  Object.assign(box, { hidden: true, required: false });
  if (hadFocus) editor.focus();
  progress.textContent = "Ctrl-Enter runs it too.";
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run();
  });
}

Promise.all([
  load("link", { rel: "stylesheet", href: files.style, integrity: files.styleHash }),
  load("script", { src: files.script, integrity: files.scriptHash }),
]).then(enhance, () => {}); // with no network, the plain form stays
