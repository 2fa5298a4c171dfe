// Keeps a run's progress current without reloading, and reloads once the run has ended.
// Without scripts, the page refreshes itself instead.
"use strict";

async function follow(box) {
  try {
    const response = await fetch(box.dataset.progress, { redirect: "manual" });
    if (response.status === 204 || response.type === "opaqueredirect") {
      location.reload();
      return;
    }
    if (response.ok) box.innerHTML = await response.text();
  } catch {
    // The server may be restarting.
  }
  setTimeout(follow, 700, box);
}

for (const box of document.querySelectorAll("[data-progress]")) setTimeout(follow, 300, box);
