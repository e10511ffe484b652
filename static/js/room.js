// The bid ticket. A confirmed bid goes on the socket; with no socket, or no answer in two seconds, the same form
// posts with the same key, so it counts once. Nothing is queued, and nothing looks placed before its receipt.
(() => {
  const FALLBACK_MS = 2000;
  const ticket = () => document.getElementById("ticket");
  let pending = null;

  function say(text, kind) {
    document.getElementById("sending")?.remove();
    const note = Object.assign(document.createElement("p"), { id: "sending", className: `note ${kind}`, textContent: text });
    note.setAttribute("role", "alert");
    ticket().prepend(note);
  }

  function lock(on) {
    ticket().querySelectorAll("button").forEach((button) => (button.disabled = on));
  }

  function settle() {
    clearTimeout(pending?.timer);
    pending = null;
    lock(false);
  }

  htmx.config.timeout = 25000;
  document.addEventListener("htmx:configRequest", (event) => {
    // A ticket that came over the socket has no token of its own.
    event.detail.headers["X-CSRFToken"] = document.querySelector("[name=csrfmiddlewaretoken]").value;
  });

  document.addEventListener("htmx:confirm", (event) => {
    const form = event.detail.elt;
    if (!form.matches("[data-confirms]")) return;
    event.preventDefault();
    if (pending) return;
    const fields = Object.fromEntries(new FormData(form));
    delete fields.csrfmiddlewaretoken;
    const post = () => event.detail.issueRequest(true);
    pending = { key: fields.key };
    lock(true);
    say("Sending. This counts only once it has a receipt.", "");
    if (!live.socket) return post();
    pending.timer = setTimeout(post, FALLBACK_MS);
    live.socket.sendImmediately(JSON.stringify(fields));
  });

  // After a receipt the next ticket is drawn from a copy of the last blank one, which spares the server a request.
  let blank = null;
  function keepBlank() {
    const form = ticket().querySelector("form:not([data-dirty]):has(select)");
    if (form) blank = { round: form.elements.round.value, html: form.outerHTML };
  }
  keepBlank();
  for (const name of ["live:refreshed", "htmx:afterSettle"]) document.addEventListener(name, keepBlank);

  document.addEventListener("htmx:confirm", (event) => {
    const holder = event.detail.elt;
    if (!holder.matches("[data-next]") || blank?.round !== holder.dataset.round) return;
    event.preventDefault();
    const form = new DOMParser().parseFromString(blank.html, "text/html").querySelector("form");
    const field = (name) => form.querySelector(`[name=${name}]`);
    field("key").value = [...crypto.getRandomValues(new Uint32Array(4))].join("-");
    field("csrfmiddlewaretoken")?.remove();
    holder.replaceWith(form);
    field("pool").value = holder.dataset.next;
    htmx.process(form);
  });

  document.addEventListener("live:ticket", ({ detail }) => {
    if (detail.key !== pending?.key) return;
    settle();
    htmx.swap(ticket(), detail.html, { swapStyle: "innerHTML", settleDelay: 0 });
    ticket().querySelector("[data-focus]")?.focus();
  });

  document.addEventListener("live:busy", ({ detail }) => {
    if (detail.key !== pending?.key) return;
    settle();
    say(detail.message, "error");
  });

  document.addEventListener("htmx:beforeRequest", (event) => {
    const { detail } = event;
    // While one bid is on its way, another ticket must not take its place and hide its receipt.
    if (pending && !detail.elt.matches("[data-confirms]")) return event.preventDefault();
    if (pending) detail.xhr.confirms = pending;
  });

  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    // The socket answered first, and the dealer may have moved on.
    if (detail.xhr.confirms && detail.xhr.confirms !== pending) detail.shouldSwap = false;
  });

  document.addEventListener("htmx:afterSwap", ({ detail, target }) => {
    if (target !== ticket() || !detail.xhr) return;
    settle();
    (ticket().querySelector("[data-focus]") ?? ticket().querySelector("select, input:not([type=hidden])"))?.focus();
    if (detail.xhr.confirms && document.getElementById("live")) live.refresh();
  });

  for (const name of ["htmx:sendError", "htmx:responseError", "htmx:timeout"]) {
    document.addEventListener(name, ({ detail }) => {
      const confirms = detail.xhr.confirms;
      if (confirms && confirms !== pending) return;
      settle();
      if (detail.xhr.status === 401) document.getElementById("signed-out").hidden = false;
      const cause = detail.xhr.status === 401 ? "You are signed out." : "The server did not answer.";
      say(confirms ? `No receipt. ${cause} Confirm again: it cannot count twice.` : `${cause} Try again.`, "error");
    });
  }

  document.addEventListener("input", (event) => event.target.closest("#ticket form")?.setAttribute("data-dirty", ""));

  // A colleague's receipt, drawn in place: with every room rereading itself, the last seconds would swamp the server.
  document.addEventListener("live:bids", ({ detail }) => {
    const section = document.getElementById("live-bids");
    if (!section || detail.receipt <= Number(section.dataset.receipt)) return;
    if (detail.receipt !== Number(section.dataset.receipt) + 1 || live.busy()) return live.refresh();
    section.dataset.receipt = detail.receipt;
    const rows = section.querySelector("tbody");
    for (const reference of detail.gone) document.getElementById(`bid-${reference}`)?.remove();
    rows.insertAdjacentHTML("afterbegin", detail.html);
    htmx.process(rows);
    section.querySelector(".scroll").hidden = !rows.rows.length;
    section.querySelector(".empty").hidden = rows.rows.length > 0;
    document.getElementById("funds-used")?.replaceChildren(detail.funds);
    const needs = JSON.parse(document.getElementById("needs").textContent);
    for (const row of document.querySelectorAll("#table-pools tbody tr")) {
      const [bid, cover] = [...row.cells].slice(-2), pool = row.cells[0].textContent;
      const units = detail.units[pool] ?? 0, short = (needs[pool] ?? 0) - units;
      bid.textContent = units.toLocaleString("en-IN");
      cover.textContent = short > 0 ? `${short} short` : "Covered";
      cover.className = short > 0 ? "text warn time" : "text good";
    }
  });

  document.addEventListener("live:announcement", ({ detail }) => {
    const list = document.getElementById("announcements");
    const item = new DOMParser().parseFromString(detail.html, "text/html").querySelector("li");
    if (!list || document.getElementById(item.id)) return;
    list.querySelector(".empty")?.remove();
    list.prepend(item);
  });
})();
