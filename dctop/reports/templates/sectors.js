// The sectors that are over capacity, before and after, and one sector's count through the day.
const { over, start, step } = data.sectors;
const sectorClock = Object.assign(byId("sector-clock"), { min: clock.min, max: clock.max, value: clock.min });
const MARGIN = { left: 30, right: 8, top: 8, bottom: 22 };
let sectorTime = null;
let sector = 0;

// In aircraft at the time that is shown, or with no time in aircraft-minutes over the day.
function excess({ counts, capacity, overload }, plan) {
  if (sectorTime === null) return overload[plan] < data.sectors.leastOverload ? 0 : overload[plan];
  return Math.max(0, (counts[plan][Math.floor((sectorTime - start) / step)] ?? 0) - capacity);
}

function drawSectors() {
  const peak = ({ counts, capacity }) => Math.max(...counts.flat()) - capacity;
  const most = Math.max(...over.map((each) => (sectorTime === null ? Math.max(...each.overload) : peak(each))));
  for (const plan of [0, 1]) {
    const shown = over.map((each, at) => [each, at, excess(each, plan)]).filter(([, , by]) => by > 0);
    byId(`sectors${plan}`).replaceChildren(...shown.map(([{ name, outline }, at, by]) => {
      const area = shape("path", { d: outline, "fill-opacity": 0.04 + 0.8 * by / most, class: at === sector ? "picked" : "" });
      area.append(shape("title", {}, name));
      area.onclick = () => chooseSector(at);
      return area;
    }));
    byId(`over${plan}`).textContent = `${shown.length} ${sectorTime === null ? "overloaded" : "over capacity now"}`;
  }
  byId("sector").textContent = over[sector].name;
  drawCounts(over[sector]);
}

function chooseSector(at) {
  sector = at;
  drawSectors();
}

function drawCounts({ counts, capacity }) {
  const { width, height } = byId("counts").viewBox.baseVal;
  const top = Math.ceil(Math.max(capacity, ...counts.flat()));
  const minutes = step * counts[0].length;
  const x = (minute) => MARGIN.left + (width - MARGIN.left - MARGIN.right) * (minute - start) / minutes;
  const y = (count) => MARGIN.top + (height - MARGIN.top - MARGIN.bottom) * (1 - count / top);
  const line = (own) => `M${own.map((count, at) => `${x(start + step * (at + 0.5))} ${y(count)}`).join(" ")}`;
  const level = (count) => `M${x(start)} ${y(count)}H${x(start + minutes)}`;
  const every = 60 * Math.ceil(minutes / 60 / (width / 90));
  const hours = Array.from({ length: minutes / every + 1 }, (_, nth) => every * (Math.ceil(start / every) + nth));
  byId("counts").replaceChildren(
    shape("path", { class: "axis", d: level(0) + (sectorTime === null ? "" : `M${x(sectorTime)} ${y(0)}V${y(top)}`) }),
    shape("path", { class: "limit", d: level(capacity) }),
    shape("path", { class: "was", d: line(counts[0]) }),
    shape("path", { class: "is", d: line(counts[1]) }),
    ...[...new Set([0, capacity, top])].map((count) => shape("text", { x: MARGIN.left - 6, y: y(count) + 4, "text-anchor": "end" }, count)),
    ...hours.filter((hour) => x(hour) < width - 25).map((hour) => shape("text", { x: x(hour), y: height - 5, "text-anchor": "middle" }, `${dated(hour).slice(11)}Z`)),
  );
}

function followClock(now) {
  sectorTime = now;
  sectorClock.value = now ?? sectorClock.min;
  byId("sector-time").value = now === null ? "The whole day" : `${dated(now).slice(11)} UTC`;
  byId("sector-stop").hidden = now === null;
  drawSectors();
}

byId("sector-table").append(table({
  title: "Overload as flown, in aircraft-minutes, from the greatest rise down",
  headings: ["Sector", "Negotiates", data.reference, "Agreed", "Change"],
  rows: over.map(({ name, negotiates, cells }) => [name, negotiates ? "yes" : "no", ...cells.slice(0, 3)]),
  labels: 2,
}, chooseSector));
sectorClock.oninput = () => { clock.value = sectorClock.value; clock.oninput(); };
byId("sector-stop").onclick = byId("stop").onclick;
followers.push(followClock);
followClock(null);
