// The changed flights, the table of assignments, and the options of the flight that is picked.
const MOST_ROWS = 200;
const routeOf = (option) => data.routes[options.path[option]];
const words = everyFlight.map((at) => `${flights.name[at]} ${routeOf(flights.after[at])}`.toLowerCase());

function matching(text) {
  const wanted = text.toLowerCase().split(/\s+/);
  return everyFlight.filter((at) => wanted.every((word) => words[at].includes(word)));
}

function drawChanged() {
  const changed = everyFlight.filter((at) => byId("changed").checked && flights.before[at] !== flights.after[at]);
  for (const when of ["before", "after"]) {
    byId(`changed-${when}`).setAttribute("d", routesOf(changed.map((at) => flights[when][at])));
  }
}

function pick(name) {
  const flight = flights.name.indexOf(name);
  const count = flight < 0 ? 0 : flights.start[flight + 1] - flights.start[flight];
  const own = Array.from({ length: count }, (_, nth) => flights.start[flight] + nth);
  const roles = (option) => ["before", "after"].filter((when) => flights[when][flight] === option);
  const inOrder = own.toSorted((one, other) => roles(one).length - roles(other).length);
  byId("options").replaceChildren(
    ...inOrder.map((option) => shape("path", { d: routesOf([option]), class: roles(option).at(-1) ?? "" })),
  );
  byId("map").classList.toggle("picking", count > 0);
  byId("picked").hidden = !count;
  fillTable(byId("picked").firstChild, {
    "Option": (option) => options.number[option],
    "Flown under": (option) => roles(option).map((when) => (when === "after" ? "Agreed" : data.reference)).join(", "),
    "RTC (min)": (option) => options.rtc[option],
    "Level": (option) => `FL${options.level[option]}`,
    "Route": routeOf,
  }, own);
}

function choose(flight) {
  pick(byId("pick").value = flights.name[flight]);
}

function suggest() {
  const found = matching(byId("pick").value).slice(0, 20);
  byId("names").replaceChildren(...found.map((at) => new Option(flights.name[at])));
  pick(byId("pick").value);
}

function search() {
  const found = matching(byId("search").value);
  const rows = fillTable(byId("assignments"), {
    "Flight": (at) => flights.name[at],
    [data.reference]: (at) => options.number[flights.before[at]],
    "Agreed": (at) => options.number[flights.after[at]],
    "RTC (min)": (at) => options.rtc[flights.after[at]],
    "Delay (min)": (at) => flights.delay[at] || "",
    "Departure (UTC)": (at) => dated(flights.departure[at]),
    "Route": (at) => routeOf(flights.after[at]),
  }, found.slice(0, MOST_ROWS));
  rows.forEach((row, nth) => {
    row.onclick = () => { choose(found[nth]); byId("map").scrollIntoView(); };
  });
  const part = found.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${found.length}` : `${found.length} of ${everyFlight.length}`;
  byId("found").textContent = `${part}. Click a row to see its options on the map.`;
}

document.body.style.setProperty("--line", `${data.lineWidth}px`);
byId("changed").onchange = drawChanged;
byId("pick").oninput = byId("pick").onfocus = suggest;
byId("search").oninput = search;
drawChanged();
search();
