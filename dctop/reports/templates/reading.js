// Link the first use of each term in a section to its meaning, and unfold everything for print.
const entries = new Map([...byId("terms").children].flatMap((entry) => entry.firstChild.textContent.toLowerCase().split(", ").map((name) => [name, entry])));
const EVERYDAY = ["airline", "route", "minutes", "weight", "level", "plan", "round", "option", "rate", "phase", "filed", "expected", "roll", "claim"];
const linked = [...entries.keys()].filter((name) => !EVERYDAY.includes(name)).sort((one, other) => other.length - one.length);
const TERM = new RegExp(`(?<![\\w-])(${linked.join("|")})(?:e?s)?(?![\\w-])`, "gi");

function linkTerms(section) {
  const seen = new Set();
  for (const text of [...section.querySelectorAll("p:not([id], .key, .controls), dd, li")].flatMap((each) => [...each.childNodes])) {
    if (text.nodeType !== Node.TEXT_NODE) continue;
    const firsts = [...text.data.matchAll(TERM)].filter(([, name]) => !seen.has(entries.get(name.toLowerCase())) && seen.add(entries.get(name.toLowerCase())));
    for (const found of firsts.reverse()) {
      const [word, entry] = [text.splitText(found.index), entries.get(found[1].toLowerCase())];
      word.splitText(found[0].length);
      word.replaceWith(element("a", { href: `#${entry.id}`, className: "term", title: entry.lastChild.textContent }, word.data));
    }
  }
}

document.querySelectorAll("header, section:not(#words)").forEach(linkTerms);

let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const each of folded) each.open = true;
  placeAllLabels();
});
addEventListener("afterprint", () => folded.forEach((each) => { each.open = false; }));
