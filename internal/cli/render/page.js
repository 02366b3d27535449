// Names come from users' keys, so they reach the page through textContent only.
function element(tag, text) {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

function bytes(n) {
  if (n < 1024) return `${n} B`;
  const unit = Math.min(Math.floor(Math.log2(n) / 10), 6);
  return `${(n / 1024 ** unit).toFixed(1)} ${"KMGTPE"[unit - 1]}iB`;
}

const count = n => n.toLocaleString("en");
const signed = (n, show) => (n > 0 ? "+" : n < 0 ? "-" : "") + show(Math.abs(n));
const share = (part, whole) => `${(100 * part / Math.max(whole, 1)).toFixed(1)}%`;

function describe(node) {
  const missed = node.missed ? ` (up to ${bytes(node.missed)} more)` : "";
  return `${node.name}: ${bytes(node.bytes)}${missed}, ${share(node.bytes, tree.bytes)} of all, ` +
    `${count(node.keys)} keys, ${share(node.persistent, node.bytes)} never expires`;
}

// remainder is what a prefix holds beyond the children that are drawn.
function remainder(node, drawn) {
  const left = field => drawn.reduce((rest, child) => rest - child[field], node[field]);
  const undrawn = (node.children ?? []).slice(drawn.length).filter(child => child.bytes > 0);
  return { name: "(others)", bytes: left("bytes"), keys: left("keys"), persistent: left("persistent"), isRest: true,
    children: drawn.length > 0 && undrawn.length > 0 ? undrawn : undefined };
}

const ROW_HEIGHT = 48;
const NARROWEST = 0.004;
const NARROWEST_LABEL = 42;
const HINT = "Click a prefix to zoom in, and the top bar to zoom out. Ids are folded into *.";
const icicle = document.getElementById("icicle");
const detail = document.getElementById("detail");

// sharedStart returns the whole words that the name of a prefix has in common with
// its parent or with one of the largest prefixes beside it.
function sharedStart({ name }, parent) {
  let length = name.startsWith(parent.name) ? parent.name.length + 1 : 0;
  for (const other of parent.children.slice(0, 100)) {
    while (other.name !== name && length < name.length && other.name.startsWith(name.slice(0, length + 1))) length++;
  }
  const partOfWord = /\d/.test(name[length]) ? /\d+$/ : /[\p{L}\p{Cs}\d]+$/u;
  return name.slice(0, length).replace(partOfWord, "");
}

// barName hides the start of a name that does not fit, where the end tells more.
function barName(path, pixels) {
  const CHARACTER_WIDTH = 7.5;
  const [parent, node] = [path.at(-2), path.at(-1)];
  const start = parent && !node.isRest && (node.name.length + 1) * CHARACTER_WIDTH > pixels ? sharedStart(node, parent) : "";
  const name = element("b", node.name.slice(start.length));
  if (start) {
    name.className = "elided";
    name.prepend(Object.assign(element("i", start), { hidden: true }));
  }
  return name;
}

// draw adds the bar of the last node of path and those below it, and returns
// the number of rows that they reach down to.
function draw(path, row, left, width, hue) {
  const node = path.at(-1);
  const bar = element("button", "");
  const pixels = width * icicle.clientWidth;
  if (pixels > NARROWEST_LABEL) bar.append(barName(path, pixels), element("span", bytes(node.bytes)));
  bar.title = bar.ariaLabel = describe(node);
  Object.assign(bar.style, { top: `${row * ROW_HEIGHT}px`, left: `${100 * left}%`, width: `${100 * width}%` });
  bar.style.setProperty("--hue", hue);
  bar.style.setProperty("--saturation", row === 0 || node.isRest ? "12%" : "62%");
  bar.onclick = () => zoom(row === 0 && path.length > 1 ? path.slice(0, -1) : path);
  bar.onmouseenter = bar.onfocus = () => { detail.textContent = bar.title; };
  icicle.append(bar);
  if (!node.children || node.bytes === 0 || node.isRest && row > 0) return row + 1;

  const widthOf = child => width * child.bytes / node.bytes;
  const drawn = node.children.filter((child, i) => widthOf(child) >= NARROWEST || row === 0 && i === 0);
  const rest = remainder(node, drawn);
  let rows = row + 1;
  for (const [i, child] of (rest.bytes > 0 ? [...drawn, rest] : drawn).entries()) {
    rows = Math.max(rows, draw([...path, child], row + 1, left, widthOf(child), row === 0 ? (215 + 47 * i) % 360 : hue));
    left += widthOf(child);
  }
  return rows;
}

let zoomed;

function zoom(path) {
  zoomed = path;
  icicle.replaceChildren();
  icicle.style.height = `${draw(path, 0, 0, 1, 215) * ROW_HEIGHT}px`;
  document.getElementById("trail").replaceChildren(...path.map((node, i) => {
    const step = element("button", node.name);
    step.disabled = i === path.length - 1;
    step.onclick = () => zoom(path.slice(0, i + 1));
    return step;
  }));
  detail.textContent = path.length > 1 ? describe(path.at(-1)) : HINT;
}

// turn makes a heading the one that its table is sorted by, or reverses it.
function turn(heading) {
  const descending = heading.ariaSort ? heading.ariaSort === "ascending" : heading.classList.contains("number");
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
}

const direction = heading => heading.ariaSort === "descending" ? -1 : 1;
const byName = new Intl.Collator("en", { numeric: true }).compare;

function sortKeys(table, heading) {
  const numeric = heading.classList.contains("number");
  const order = (a, b) => numeric ? a.dataset.order - b.dataset.order : byName(a.textContent, b.textContent);
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((a, b) => order(a.cells[heading.cellIndex], b.cells[heading.cellIndex]) * direction(heading)));
}

// listed returns the prefixes below a node, but for those that would only repeat
// the figures of a longer one.
function listed(node) {
  const repeats = parent => parent.children?.some(child => child.keys === parent.keys && child.keys_change === parent.keys_change);
  return (node.children ?? []).flatMap(child => repeats(child) ? listed(child) : [child, ...listed(child)]);
}

const FIRST_ROWS = 200;
const prefixTable = document.getElementById("prefixes");
const search = document.getElementById("search");
const more = document.getElementById("more");
const prefixes = listed(tree).map(node => ({ ...node, share: node.bytes, mean: node.bytes / Math.max(node.keys, 1), lasting: node.persistent / Math.max(node.bytes, 1) }));
const figures = {
  memory_bytes_change: row => signed(row.memory_bytes_change, bytes),
  keys_change: row => signed(row.keys_change, count),
  bytes: row => (row.missed ? "≥ " : "") + bytes(row.bytes),
  share: row => share(row.bytes, tree.bytes),
  keys: row => count(row.keys),
  mean: row => row.keys > 0 ? bytes(Math.round(row.mean)) : "",
  lasting: row => row.keys > 0 ? share(row.persistent, row.bytes) : "",
};

function prefixRow(row) {
  const line = element("tr", "");
  for (const heading of prefixTable.tHead.rows[0].cells) {
    const cell = Object.assign(line.insertCell(), { className: heading.className });
    if (heading.dataset.field === "name") {
      cell.append(element("code", row.name), Object.assign(element("span", row.mark ?? ""), { className: "muted" }));
    } else {
      cell.textContent = figures[heading.dataset.field](row);
    }
  }
  return line;
}

function showPrefixes(limit = FIRST_ROWS) {
  const heading = prefixTable.querySelector("[aria-sort]");
  const field = heading.dataset.field;
  const rows = prefixes.filter(row => row.name.toLowerCase().includes(search.value.trim().toLowerCase()));
  rows.sort((a, b) => (field === "name" ? byName(a.name, b.name) : a[field] - b[field]) * direction(heading));
  prefixTable.tBodies[0].replaceChildren(...rows.slice(0, limit).map(prefixRow));
  more.hidden = rows.length <= limit;
  document.getElementById("matches").textContent = `Showing ${count(Math.min(rows.length, limit))} of ${count(prefixes.length)} prefixes.`;
}

for (const table of document.querySelectorAll("#prefixes, .keys")) {
  for (const heading of table.tHead.rows[0].cells) {
    heading.onclick = () => {
      turn(heading);
      if (table === prefixTable) showPrefixes();
      else sortKeys(table, heading);
    };
  }
}
search.oninput = () => showPrefixes();
more.onclick = () => showPrefixes(Infinity);
showPrefixes();
zoom([tree]);
addEventListener("resize", () => zoom(zoomed));
