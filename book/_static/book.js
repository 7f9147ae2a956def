// A link from the ledger may point inside a closed fold.
function revealTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  target.scrollIntoView({ behavior: "instant" });
}

addEventListener("hashchange", revealTarget);
// Typesetting moves everything below it, so wait for MathJax where the page has any maths.
addEventListener("load", () => Promise.resolve(window.MathJax?.startup?.promise).then(revealTarget));

// A page opened from disk may not fetch others, so there a search lists its results without excerpts.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
