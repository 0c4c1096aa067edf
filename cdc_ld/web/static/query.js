// Puts YASGUI in the place of the plain form, once both its files have loaded.
"use strict";

const files = document.getElementById("enhancer").dataset;
const form = document.querySelector("#plain form");

function load(tag, properties) {
  return new Promise((onload, onerror) => {
    const all = { crossOrigin: "anonymous", onload, onerror, ...properties };
    document.head.append(Object.assign(document.createElement(tag), all));
  });
}

function enhance() {
  const editor = document.getElementById("editor");
  const args = [...form.querySelectorAll("[type=hidden]")].map(({ name, value }) => ({ name, value }));
  // Its own completers would send what the user types to other sites.
  Yasgui.Yasqe.defaults.autocompleters = ["variables"];
  editor.hidden = false;
  const yasgui = new Yasgui(editor, {
    requestConfig: { endpoint: form.action, method: "POST", args },
    persistenceId: null,
    populateFromUrl: false,
    autofocus: false,
    yasqe: { value: form.elements.query.value, createShareableLink: null },
  });
  const hasRun = document.querySelector("#result, #plain .error") !== null;
  document.getElementById("plain").hidden = true;
  editor.querySelector(".CodeMirror textarea").setAttribute("aria-label", "SPARQL query");

  // The address bar always holds a link to the query that last ran.
  yasgui.on("query", (_, tab) => {
    const parameters = new URLSearchParams(args.map(({ name, value }) => [name, value]));
    parameters.set("query", tab.getQuery());
    history.replaceState(null, "", `?${parameters}`);
  });
  const run = () => yasgui.getTab().query().catch(() => {}); // YASGUI shows the error itself
  for (const example of document.querySelectorAll(".examples a")) {
    example.addEventListener("click", (event) => {
      event.preventDefault();
      yasgui.getTab().setQuery(new URL(example.href).searchParams.get("query"));
      editor.scrollIntoView({ block: "nearest" });
      run();
    });
  }
  if (hasRun) run();
}

Promise.all([
  load("link", { rel: "stylesheet", href: files.style, integrity: files.styleHash }),
  load("script", { src: files.script, integrity: files.scriptHash }),
]).then(enhance, () => {}); // with no network, the plain form stays
