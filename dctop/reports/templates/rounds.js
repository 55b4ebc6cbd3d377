// Step through the rounds. Each is told in blocks, and an auction of plans also has a map.
const rounds = byId("round");

function blockOf(block) {
  if (block.moves) return element("div", { className: "whole" }, movesTable(block));
  if (!block.opens.length) return table(block);
  const opened = element("div", { className: "beside opened", ariaLive: "polite" });
  const open = (row) => opened.replaceChildren(...block.opens[row].map(blockOf), ...(block.opens[row].length ? [] : ["It changes no flight."]));
  return element("div", { className: "whole" }, table(block, open), opened);
}

function showRound() {
  const round = data.rounds[rounds.selectedIndex];
  byId("summary").textContent = round.said;
  byId("blocks").replaceChildren(...round.blocks.map(blockOf));
  byId("previous").ariaDisabled = rounds.selectedIndex === 0;
  byId("next").ariaDisabled = rounds.selectedIndex === data.rounds.length - 1;
  byId("pool").hidden = !round.pool;
  if (round.pool) showProposal();
}

function showProposal() {
  const { pool } = data.rounds[rounds.selectedIndex];
  const shown = byId("proposer").value === "" ? pool.outcome : pool.proposals[byId("proposer").value];
  const chosen = [...atob(pool.routes[shown] ?? "")].map((gene, at) => flights.start[at] + gene.charCodeAt(0));
  byId("shown").setAttribute("d", routesOf(chosen.filter((option, at) => option !== flights.before[at])));
  for (const area of byId("round-map").querySelectorAll(".area.participant")) {
    area.style.fill = pool.shades[shown]?.[data.centres.indexOf(area.dataset.name)] ?? "";
  }
  const rows = [...data.centres, "System"].map((name, at) => [name, pool.costs[shown]?.[at] ?? "", pool.weights[at] ?? ""]);
  byId("ledger").replaceChildren(table({ title: "That plan", headings: ["Centre", "Public cost", "Coordination factor"], rows, labels: 1 }));
}

function turnTo(position) {
  rounds.selectedIndex = Math.min(Math.max(position, 0), data.rounds.length - 1);
  showRound();
}

rounds.append(...data.rounds.map(({ name, stands }) => new Option(stands ? `${name} (stands)` : name)));
byId("previous").onclick = () => turnTo(rounds.selectedIndex - 1);
byId("next").onclick = () => turnTo(rounds.selectedIndex + 1);
rounds.onchange = showRound;
byId("proposer").onchange = showProposal;
byId("pool").ontoggle = placeAllLabels;

// It opens on the first round in which payments are made, or else on the last that stands.
const opening = data.rounds.findIndex(({ isPaid }) => isPaid);
turnTo(opening < 0 ? data.rounds.findLastIndex(({ stands }) => stands) : opening);
