"""The script by which a live page reloads itself.

The module rewrites an open event's page at least every 20 s. One that stays the same has lost its
writer: it says so, and looks for a while longer in case the module comes back. Once a change has
been seen, the reader's clock need not agree with the module's.
"""

RELOAD_S, STALE_S, GIVE_UP_S = 10, 90, 900
SCRIPT = f"""
const now = Date.now() / 1000, before = history.state || {{}}, seen = {{}};
for (const part of document.querySelectorAll("[data-written]")) {{
  const written = Number(part.dataset.written), last = before[part.id];
  const fresh = {{ written, seenAt: now, agesFrom: last ? now : Math.min(written, now) }};
  seen[part.id] = last && last.written === written ? last : fresh;
  part.classList.toggle("stale", now - seen[part.id].agesFrom > {STALE_S});
}}
history.replaceState(seen, "");
const givenUp = seen.status && now - seen.status.seenAt > {GIVE_UP_S};
if (!givenUp) setTimeout(() => location.reload(), {1000 * RELOAD_S});
"""
