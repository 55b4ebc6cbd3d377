// Tables that a script fills. A long one has pages, and can be sorted by any column.
const PAGE_ROWS = 10;
const grouped = (count) => count.toLocaleString("en-US");

// A cell sorts by its number if it has one. Minus signs, commas and "receives" are understood.
function sortKey(text) {
  const [, verb, digits] = /^(pays |receives )?([-+]?[\d,.]+(?:e[-+]\d+)?)(?:%| to .*)?$/.exec(text) ?? [];
  return digits ? Number(digits.replaceAll(",", "")) * (verb === "receives " ? -1 : 1) : text;
}

function compared(one, other) {
  const numbers = [one, other].filter((key) => typeof key === "number").length;
  return numbers === 2 ? one - other : numbers ? (typeof one === "number" ? 1 : -1) : one.localeCompare(other, "en", { numeric: true });
}

// `rows` are lists of text, of which the first `labels` are words and the rest numbers.
// With `choose`, each row's first cell is a button that calls it with the row's position.
function table({ title, note, headings, rows, labels }, choose) {
  const kept = [...headings.keys()].filter((at) => !rows.length || rows.some((row) => row[at] !== ""));
  const kind = (at) => (at < labels ? "" : "n");
  const isLong = rows.length > PAGE_ROWS;
  const body = element("tbody");
  const place = element("span", { className: "quiet", ariaLive: "polite" });
  const [back, on] = ["Previous", "Next"].map((text, nth) => element("button", { onclick: () => show(first + (2 * nth - 1) * PAGE_ROWS) }, text));
  let [order, first, chosen] = [[...rows.keys()], 0, null];

  function cell(row, at) {
    const press = () => {
      chosen = row;
      for (const each of body.querySelectorAll("button")) each.ariaPressed = each === content;
      choose(row);
    };
    const content = choose && at === 0 ? element("button", { onclick: press, ariaPressed: row === chosen }, rows[row][at]) : rows[row][at];
    const made = element("td", { className: kind(at) }, content);
    made.dataset.label = headings[at];
    return made;
  }

  // The buttons go round at the ends, and so never lose the keyboard's focus by being disabled.
  function show(from) {
    first = from >= rows.length ? 0 : from < 0 ? PAGE_ROWS * Math.floor((rows.length - 1) / PAGE_ROWS) : from;
    body.replaceChildren(...order.slice(first, first + PAGE_ROWS).map((row) => element("tr", {}, ...kept.map((at) => cell(row, at)))));
    place.textContent = `Rows ${grouped(first + 1)} to ${grouped(first + body.rows.length)} of ${grouped(rows.length)}`;
  }

  function sort(at, head) {
    const sign = head.ariaSort === "descending" ? 1 : -1;
    const keys = rows.map((row) => sortKey(row[at]));
    for (const other of heads) other.ariaSort = null;
    head.ariaSort = sign > 0 ? "ascending" : "descending";
    order = [...rows.keys()].sort((one, other) => sign * compared(keys[one], keys[other]));
    show(0);
  }

  const heads = kept.map((at, nth) => element("th", { scope: "col", className: kind(at) },
    isLong ? element("button", { onclick: () => sort(at, heads[nth]) }, headings[at]) : headings[at]));
  const className = `${kept.length > 4 || rows.some((row) => row.join("").length > 70 && row.length > 2) ? "cards" : ""} ${isLong ? "sorted" : ""}`;
  const whole = element("table", { className }, element("caption", {}, title), element("thead", {}, element("tr", {}, ...heads)), body);
  show(0);
  return element("div", { className: "block" },
    element("div", { className: "scroll", tabIndex: 0 }, whole),
    ...(isLong ? [element("div", { className: "controls pager" }, back, on, place)] : []),
    ...(note ? [element("p", { className: "quiet" }, note)] : []));
}
