// Warns before a sign-in times out, and hides the page once it has. The server alone decides when that is.
(() => {
  const WARN_SECONDS = { idle: 120, absolute: 900 };
  const REPORT_EVERY_MS = 60000;
  const byId = (id) => document.getElementById(id);
  const { url, person } = byId("session").dataset;
  let timer, reportedAt = performance.now(), acted = false, warned = false;

  function show(left) {
    warned = !left;
    for (const [kind, limit] of Object.entries(WARN_SECONDS)) {
      const warning = byId(`${kind}-warning`);
      warning.hidden = !left || left[kind] > limit;
      if (warning.hidden) continue;
      warned = true;
      const minutes = Math.ceil(left[kind] / 60);
      const words = minutes > 1 ? `${minutes} minutes` : "less than a minute";
      if (warning.firstElementChild.textContent !== words) warning.firstElementChild.textContent = words;
    }
    byId("signed-out").hidden = Boolean(left);
    byId("main").parentElement.hidden = !left;
  }

  async function check() {
    clearTimeout(timer);
    // Typing and bidding on the socket load no page, so they are reported here. Anything else is only a poll.
    const headers = acted ? {} : { "X-Refresh": "1" };
    if (acted) reportedAt = performance.now();
    acted = false;
    try {
      const response = await fetch(url, { headers, signal: AbortSignal.timeout(8000) });
      if (response.status === 401 || response.redirected) show(null);
      else if (response.ok) {
        const left = await response.json();
        show(left.person === person ? left : null);
        // Signing in again changes the token, and a half-typed form must not go stale with it.
        if (left.person === person) document.querySelectorAll("[name=csrfmiddlewaretoken]").forEach((input) => (input.value = left.csrf));
      }
    } catch {
      // The server is out of reach. The next check will tell.
    }
    clearTimeout(timer);
    timer = setTimeout(check, warned ? 5000 : 30000);
  }

  function act() {
    acted = true;
    if (performance.now() - reportedAt > REPORT_EVERY_MS || !byId("idle-warning").hidden) check();
  }

  for (const type of ["keydown", "click", "wheel"]) document.addEventListener(type, act, { passive: true });
  document.addEventListener("visibilitychange", () => document.hidden || check());
  timer = setTimeout(check, 30000);
})();
