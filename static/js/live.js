// Keeps a page current: the socket says when to reread it, and polling covers a blocked or lost socket.
(() => {
  const POLL_MS = { socket: 30000, polling: 3000, offline: 3000 };
  const WORDS = {
    socket: "Live",
    polling: "Connected: checking every 3 seconds",
    offline: "No connection: this page may be out of date",
  };
  const byId = (id) => document.getElementById(id);
  const live = (window.live = { socket: null, refresh, busy: () => busy });
  let reachable = true, busy = false, again = false, timer, lastStarted = 0, offset;

  // The server's time, carried forward by a monotonic timer: the browser's own clock may be wrong.
  function setClock(page, receivedAt) {
    offset = Number(page.querySelector("meta[name=server-time]").content) - receivedAt;
  }

  function tick() {
    for (const element of document.querySelectorAll("[data-until]")) {
      const left = Math.max(0, Math.floor((Number(element.dataset.until) - offset - performance.now()) / 1000));
      const two = (n) => String(n).padStart(2, "0");
      const hours = Math.floor(left / 3600);
      const text = `${hours ? `${hours}:` : ""}${two(Math.floor(left / 60) % 60)}:${two(left % 60)}`;
      if (element.textContent !== text) element.textContent = text;
      element.classList.toggle("soon", left < 60);
    }
  }

  function state() {
    return !reachable ? "offline" : live.socket ? "socket" : "polling";
  }

  function showState() {
    const badge = byId("connection");
    if (badge.dataset.state === state() || !byId("socket") && reachable && !badge.dataset.state) return;
    badge.dataset.state = state();
    badge.textContent = WORDS[state()];
  }

  function schedule(delay = nextPoll()) {
    clearTimeout(timer);
    timer = setTimeout(refresh, delay);
  }

  // With a live socket, a page leaves the server to the bids for the last 20 seconds, and looks again just after.
  function nextPoll() {
    const usual = POLL_MS[state()] * (0.75 + Math.random() / 4);
    const left = Number(document.querySelector("#clock [data-until]")?.dataset.until) - offset - performance.now();
    return state() === "socket" && left > 0 && left < usual + 20000 ? left + 2000 + Math.random() * 4000 : usual;
  }

  async function refresh() {
    if (busy) { again = true; return; }
    // A burst of pushes becomes one reread a second.
    const wait = lastStarted + 1000 - performance.now();
    if (lastStarted && wait > 0) return schedule(wait);
    busy = true;
    lastStarted = performance.now();
    try {
      const response = await fetch(location.href, { headers: { "X-Refresh": "1" }, signal: AbortSignal.timeout(8000) });
      const receivedAt = performance.now();
      byId("signed-out").hidden = response.status !== 401;
      reachable = response.ok;
      if (response.ok) morph(new DOMParser().parseFromString(await response.text(), "text/html"), receivedAt);
    } catch {
      reachable = false;
    }
    busy = false;
    showState();
    schedule(again ? 0 : undefined);
    again = false;
  }

  function morph(page, receivedAt) {
    if (!page.getElementById("live")) return;
    setClock(page, receivedAt);
    const kept = (old, fresh) =>
      old.hasAttribute?.("data-keep") && (old.dataset.keep === fresh.dataset?.keep || old.querySelector("[data-dirty]"));
    const typed = (name, element) => name === "open" || (["value", "checked"].includes(name) && element.type !== "hidden" && element.tagName === "INPUT");
    for (const id of ["live", "side", "demo-bar"]) {
      if (!byId(id) || !page.getElementById(id)) continue;
      Idiomorph.morph(byId(id), page.getElementById(id), {
        ignoreActiveValue: true,
        callbacks: {
          beforeNodeMorphed: (old, fresh) => !kept(old, fresh),
          beforeAttributeUpdated: (name, element) => !typed(name, element),
        },
      });
    }
    // Signing in again changes the token, and a kept form must not go stale with it.
    const token = page.querySelector("[name=csrfmiddlewaretoken]")?.value;
    if (token) document.querySelectorAll("[name=csrfmiddlewaretoken]").forEach((input) => (input.value = token));
    htmx.process(byId("live"));
    tick();
    document.dispatchEvent(new CustomEvent("live:refreshed"));
  }

  setClock(document, performance.getEntriesByType("navigation")[0]?.responseStart ?? performance.now());
  tick();
  setInterval(tick, 200);
  document.querySelector("[data-focus]")?.focus();
  document.addEventListener("click", (event) => event.target.closest("[data-print]") && print());
  const tab = document.querySelector(".side [aria-current]");
  if (tab) tab.parentElement.scrollLeft = tab.offsetLeft - (tab.parentElement.clientWidth - tab.offsetWidth) / 2;
  if (!byId("live")) return;

  htmx.config.wsReconnectDelay = (tries) => Math.min(1000 * 2 ** tries, 10000) * (0.5 + Math.random() / 2);
  document.addEventListener("htmx:wsOpen", (event) => {
    live.socket = event.detail.socketWrapper;
    showState();
    refresh();
  });
  document.addEventListener("htmx:wsClose", () => {
    const wasOpen = live.socket;
    live.socket = null;
    showState();
    if (wasOpen) refresh();
  });
  document.addEventListener("htmx:wsBeforeMessage", (event) => {
    event.preventDefault();
    const frame = JSON.parse(event.detail.message);
    if (frame.type === "changed") refresh();
    else document.dispatchEvent(new CustomEvent(`live:${frame.type}`, { detail: frame }));
  });
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  showState();
  schedule();
})();
