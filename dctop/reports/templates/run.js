"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const slider = byId("round");

// A bundle is base64, with one byte for each flight: the position of its option.
function routes(bundle) {
  const genes = atob(bundle);
  const paths = data.flightStart.map((first, at) => data.optionPath[first + (genes.charCodeAt(at) || 0)]);
  return [...new Set(paths)].map((path) => data.paths[path]).join("");
}

function showRound() {
  const number = slider.valueAsNumber;
  const round = data.rounds[number - 1];
  const proposer = byId("proposer").value;
  const shown = proposer === "" ? round.outcome : round.proposals[proposer];
  byId("shown").setAttribute("d", shown === null ? "" : routes(round.pool[shown]));
  byId("shown").classList.toggle("proposal", proposer !== "");
  byId("summary").textContent = round.summary + (number === data.agreedRound ? ". This is the agreement." : ".");
  byId("previous").disabled = number === 1;
  byId("next").disabled = number === data.rounds.length;
  [...byId("ledger").tBodies[0].rows].forEach((row, centre) => {
    const paid = shown === round.outcome ? round.paid[centre] : "";
    [round.costs[shown]?.[centre], round.weights[centre], paid].forEach((value, column) => {
      row.cells[column + 1].textContent = value ?? "";
    });
  });
}

const flights = [...byId("assignments").tBodies[0].rows].map((row) => (
  { row, text: [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase() }
));

function search() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  for (const { row, text } of flights) row.hidden = !words.every((word) => text.includes(word));
  byId("found").textContent = `${flights.filter(({ row }) => !row.hidden).length} of ${flights.length}`;
}

byId("search").oninput = search;
for (const box of document.querySelectorAll("[data-layer]")) {
  box.onchange = () => { byId(box.dataset.layer).style.display = box.checked ? "" : "none"; };
}
if (slider) {
  byId("previous").onclick = () => { slider.stepDown(); showRound(); };
  byId("next").onclick = () => { slider.stepUp(); showRound(); };
  slider.oninput = byId("proposer").onchange = showRound;
  byId("filed").setAttribute("d", routes(""));
  slider.value = data.agreedRound ?? data.rounds.length;
  showRound();
}
search();
