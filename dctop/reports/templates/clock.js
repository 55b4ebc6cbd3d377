// The day as it passes: aircraft, FCAs and forecasts, a roll's revisions, and demand against rate.
const PLAYED_S = 40;
const MOST_BARS = 6;
const clock = byId("clock");
const spans = everyFlight.map((at) => flights.airborne[at].map((minutes) => flights.departure[at] + minutes));
const tracks = [];
const followers = []; // other parts of the page, which are told the time
let aloft = [];
let player = null;

// Where a flight is after a share of its way, at an even speed.
function position(flight, share) {
  const path = options.path[flights.after[flight]];
  const { xy, along } = tracks[path] ??= measured(data.paths[path].slice(1).split(" ").map(Number));
  const reach = share * along.at(-1);
  const leg = Math.max(1, along.findIndex((length) => length >= reach));
  const part = (reach - along[leg - 1]) / (along[leg] - along[leg - 1]) || 0;
  return [0, 1].map((axis) => Math.round((1 - part) * xy[2 * leg - 2 + axis] + part * xy[2 * leg + axis]));
}

function measured(xy) {
  const along = [0];
  for (let at = 2; at < xy.length; at += 2) along.push(along.at(-1) + Math.hypot(xy[at] - xy[at - 2], xy[at + 1] - xy[at - 1]));
  return { xy, along };
}

function drawFcas(shown) {
  byId("fcas").replaceChildren(...shown.filter((fca) => fca.outline).flatMap((fca) => {
    const kind = `${fca.demand ? "" : "forecast"} ${fca.isArea ? "weather" : ""}`;
    const xy = fca.outline.split("M")[1].split(" ").map(Number);
    const [x, y] = [0, 1].map((axis) => 2 * xy.filter((_, at) => at % 2 === axis).reduce((a, b) => a + b) / xy.length);
    return [shape("path", { d: fca.outline, class: kind }), shape("text", { x: x + 80, y }, fca.demand ? fca.name : `Forecast of ${fca.name}`)];
  }));
}

function drawBars(now, active) {
  const loads = active.map((fca) => [fca.name, ...fca.demand[Math.floor((now - fca.minutes[0]) / fca.period)]]);
  const shown = loads.length > MOST_BARS ? loads.sort((a, b) => b[2] - b[1] - (a[2] - a[1])).slice(0, MOST_BARS) : loads;
  const most = Math.max(1, ...active.flatMap((fca) => fca.demand.flat()));
  byId("bars").replaceChildren(...shown.flatMap(([name, capacity, filed, planned]) => {
    const bar = shape("svg", { viewBox: `0 0 ${most * 1.02} 10`, preserveAspectRatio: "none", "aria-hidden": true });
    bar.append(
      shape("rect", { class: "filed", width: filed, height: 10 }),
      shape("rect", { class: planned > capacity ? "over" : "planned", width: planned, y: 2.5, height: 5 }),
      shape("path", { d: `M${capacity} 0v10` }),
    );
    const texts = [name, `${planned} planned, ${filed} filed, room for ${capacity}`];
    const [label, figures] = texts.map((textContent) => element("span", { textContent }));
    return [label, bar, figures];
  }));
}

// With no time, it shows the whole day.
function showTime(now) {
  const isOn = now !== null;
  aloft = everyFlight.filter((at) => isOn && spans[at][0] <= now && now < spans[at][1])
    .map((at) => [at, position(at, (now - spans[at][0]) / (spans[at][1] - spans[at][0]))])
    .filter(([, place]) => !place.some(Number.isNaN));
  byId("aircraft").setAttribute("d", aloft.map(([, [x, y]]) => `M${x} ${y}h0`).join(""));
  const shown = data.fcas.filter((fca) => (isOn ? fca.minutes[0] <= now && now < fca.minutes[1] : fca.demand));
  drawFcas(shown);
  drawBars(now, shown.filter((fca) => isOn && fca.demand));
  byId("time").value = isOn ? `${dated(now).slice(11)} UTC, ${aloft.length} aloft` : "";
  byId("revision").textContent = data.revisions.findLast(({ time }) => isOn && time <= now)?.summary ?? "";
  byId("map").classList.toggle("timed", isOn);
  placeLabels(byId("map"));
  byId("stop").hidden = !isOn;
  for (const follow of followers) follow(now);
}

function pause() {
  clearInterval(player);
  player = null;
  byId("play").textContent = "Play";
}

function play() {
  let now = clock.value === clock.max ? Number(clock.min) : clock.valueAsNumber;
  byId("play").textContent = "Pause";
  player = setInterval(() => {
    showTime(clock.value = now = Math.min(clock.max, now + (clock.max - clock.min) / (20 * PLAYED_S)));
    if (now >= clock.max) pause();
  }, 50);
}

function pickNearest(click) {
  const { x, y } = new DOMPoint(click.clientX, click.clientY).matrixTransform(byId("map").getScreenCTM().inverse());
  const apart = ([, place]) => Math.hypot(place[0] - x, place[1] - y);
  const [nearest] = aloft.filter((each) => apart(each) < 250).sort((one, other) => apart(one) - apart(other));
  if (nearest) choose(nearest[0]);
}

const times = [...spans.flat(), ...data.revisions.map(({ time }) => time)];
clock.min = Math.floor(times.reduce((a, b) => Math.min(a, b)));
clock.max = Math.ceil(times.reduce((a, b) => Math.max(a, b)));
clock.value = clock.min;
byId("revisions").append(...data.revisions.map(({ time }) => new Option("", time)));
clock.oninput = () => { pause(); showTime(clock.valueAsNumber); };
byId("play").onclick = () => (player ? pause() : play());
byId("stop").onclick = () => { pause(); clock.value = clock.min; showTime(null); };
byId("map").onclick = pickNearest;
showTime(null);
