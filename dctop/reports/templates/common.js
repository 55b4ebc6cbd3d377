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

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
