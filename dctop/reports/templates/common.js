const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { flights, options } = data;
const everyFlight = [...flights.name.keys()];

// Times are minutes of Unix time.
const dated = (minute) => new Date(minute * 60000).toISOString().slice(0, 16).replace("T", " ");

const routesOf = (chosen) => [...new Set(chosen.map((at) => options.path[at]))].map((at) => data.paths[at]).join("");

function shape(tag, attributes, text = "") {
  const made = document.createElementNS(byId("map").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// `columns` has a function of the item for each heading. Those that are always empty are left out.
function fillTable(table, columns, items) {
  const kept = Object.entries(columns).filter(([, cell]) => !items.length || items.some((item) => cell(item) !== ""));
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  for (const [heading] of kept) head.appendChild(document.createElement("th")).textContent = heading;
  const body = table.createTBody();
  return items.map((item) => {
    const row = body.insertRow();
    for (const [, cell] of kept) row.insertCell().textContent = cell(item);
    return row;
  });
}
