// The rerouted flights on the map, the table of flights, and the one that is chosen.
const routeOf = (option) => data.routes[options.path[option]];
const levelOf = (option) => `FL${options.level[option]}`;
const words = everyFlight.map((at) => [flights.name[at], routeOf(flights.before[at]), routeOf(flights.after[at])].join(" ").toLowerCase());
const changeOf = new Map(Object.entries(flights.changed).flatMap(([kind, own]) => own.map((at) => [at, kind])));

function changesOf(at) {
  const kind = changeOf.get(at) ?? "nothing";
  return kind !== "delay" && flights.delayBefore[at] !== flights.delay[at] ? `${kind} and delay` : kind;
}

function drawChanged() {
  const changed = byId("changed").checked ? flights.changed.route : [];
  for (const when of ["before", "after"]) {
    byId(`changed-${when}`).setAttribute("d", routesOf(changed.map((at) => flights[when][at])));
  }
}

// Only the waypoints that differ, which are those between the common start and the common end.
function routeChange(was, now) {
  if (options.path[was] === options.path[now]) return "";
  const [old, fresh] = [was, now].map((option) => routeOf(option).split(" ").filter(Boolean));
  if (old.join() === fresh.join()) return old.length ? "" : `option ${options.number[was]} → ${options.number[now]}`;
  while (old[1] && old[1] === fresh[1]) [old, fresh].forEach((each) => each.shift());
  while (old.length > 2 && old.at(-2) === fresh.at(-2)) [old, fresh].forEach((each) => each.pop());
  return `${old.join(" ")} → ${fresh.join(" ")}`;
}

// Each move is a flight, and the position of its option and its delay, before and after.
function movesTable({ title, moves }) {
  const arrow = (was, now) => (was === now ? "" : `${was}\u00a0→\u00a0${now}`);
  const rows = moves.map(([at, first, wasLate, second, late]) => {
    const [was, now] = [first, second].map((nth) => flights.start[at] + nth);
    return [flights.name[at], routeChange(was, now), arrow(levelOf(was), levelOf(now)), arrow(wasLate, late)];
  });
  return table({ title, headings: ["Flight", "Part of the route, before → after", "Level", "Delay (min)"], rows, labels: 3 });
}

const endsOf = (option) => routeOf(option).replace(/[ .].*[ .]/, " to ");
const minutesOf = (option, delay) => String(Math.round(10 * (options.rtc[option] + delay)) / 10);

function choose(flight) {
  const own = Array.from({ length: flights.start[flight + 1] - flights.start[flight] }, (_, nth) => flights.start[flight] + nth);
  const [before, after, name] = [flights.before[flight], flights.after[flight], flights.name[flight]];
  const others = own.filter((option) => option !== before && option !== after);
  for (const layer of document.querySelectorAll(".options")) {
    layer.replaceChildren(...[[others, ""], [[after], "after"], [[before], "before"]].map(([each, kind]) => shape("path", { d: routesOf(each), class: kind })));
  }
  const row = (plan, option, delay) => [plan, routeOf(option), levelOf(option), String(options.number[option]), String(delay), minutesOf(option, delay || 0)];
  const rows = [row(data.reference, before, flights.delayBefore[flight]), row("Agreed", after, flights.delay[flight]), ...others.map((option) => row("Not used", option, ""))];
  byId("picked-tables").replaceChildren(table({ title: name, headings: ["Plan", "Route", "Level", "Option", "Delay (min)", "Minutes, with RTC"], rows, labels: 3 }));
  byId("map").classList.add("picking");
  byId("picked").hidden = byId("clicked").hidden = false;
  byId("clicked").firstChild.textContent = `${name} is drawn in purple. See what changed for it.`;
  frame(byId("flight-map"));
}

// Widen a map, so that the routes on it are whole.
function frame(map) {
  const [whole, drawn] = [byId("map").viewBox.baseVal, map.querySelector(".options").getBBox()];
  const [left, top] = [Math.min(0, drawn.x - 200), Math.min(0, drawn.y - 200)];
  const [right, bottom] = [Math.max(whole.width, drawn.x + drawn.width + 200), Math.max(whole.height, drawn.y + drawn.height + 200)];
  map.setAttribute("viewBox", `${left} ${top} ${right - left} ${bottom - top}`);
}

function search() {
  const wanted = byId("search").value.toLowerCase().split(/\s+/);
  const found = everyFlight.filter((at) => (changeOf.has(at) || !byId("only-changed").checked) && wanted.every((word) => words[at].includes(word)));
  const rows = found.map((at) => [
    flights.name[at], endsOf(flights.after[at]), dated(flights.departure[at]), changesOf(at),
    minutesOf(flights.before[at], flights.delayBefore[at]), minutesOf(flights.after[at], flights.delay[at]),
  ]);
  const headings = ["Flight", "From and to", "Departure (UTC)", "What changes", "Baseline minutes", "Agreed minutes"];
  const title = `${grouped(found.length)} of ${grouped(everyFlight.length)} flights. Choose one to see its routes.`;
  const chooseRow = (nth) => { choose(found[nth]); byId("picked").scrollIntoView({ block: "nearest" }); };
  byId("assignments").replaceChildren(table({ title, headings, rows, labels: 4 }, chooseRow));
}

document.body.style.setProperty("--line", `${data.lineWidth}px`);
byId("changed").onchange = () => { byId("map").classList.remove("picking"); drawChanged(); };
byId("search").oninput = byId("only-changed").onchange = search;
drawChanged();
search();
