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

const share = (part, whole) => `${(100 * part / Math.max(whole, 1)).toFixed(1)}%`;

function describe(node) {
  const missed = node.missed ? ` (up to ${bytes(node.missed)} more)` : "";
  return `${node.name}: ${bytes(node.bytes)}${missed}, ${share(node.bytes, tree.bytes)} of all, ` +
    `${node.keys.toLocaleString("en")} keys, ${share(node.persistent, node.bytes)} never expires`;
}

// remainder is what a prefix holds beyond the children that are drawn.
function remainder(node, drawn) {
  const left = field => drawn.reduce((rest, child) => rest - child[field], node[field]);
  const undrawn = (node.children ?? []).slice(drawn.length);
  return { name: "(others)", bytes: left("bytes"), keys: left("keys"), persistent: left("persistent"), isRest: true,
    children: drawn.length > 0 && undrawn.length > 0 ? undrawn : undefined };
}

const ROW_HEIGHT = 48;
const NARROWEST = 0.004;
const HINT = "Click a prefix to zoom in, and the top bar to zoom out. Ids are folded into *.";
const icicle = document.getElementById("icicle");
const detail = document.getElementById("detail");

// draw adds the bar of the last node of path and those below it, and returns
// the number of rows that they reach down to.
function draw(path, row, left, width, hue) {
  const node = path.at(-1);
  const bar = element("button", "");
  if (width > 0.03) bar.append(element("b", node.name), element("span", bytes(node.bytes)));
  bar.title = bar.ariaLabel = describe(node);
  Object.assign(bar.style, { top: `${row * ROW_HEIGHT}px`, left: `${100 * left}%`, width: `${100 * width}%` });
  bar.style.setProperty("--hue", hue);
  bar.style.setProperty("--saturation", row === 0 || node.isRest ? "12%" : "62%");
  bar.onclick = () => zoom(row === 0 && path.length > 1 ? path.slice(0, -1) : path);
  bar.onmouseenter = bar.onfocus = () => { detail.textContent = bar.title; };
  icicle.append(bar);
  if (!node.children || node.isRest && row > 0) return row + 1;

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

function zoom(path) {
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

function sortBy(table, heading) {
  const numeric = heading.classList.contains("number");
  const descending = heading.ariaSort ? heading.ariaSort === "ascending" : numeric;
  const order = (a, b) => numeric ? a.dataset.order - b.dataset.order : a.textContent.localeCompare(b.textContent);
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((a, b) => order(a.cells[heading.cellIndex], b.cells[heading.cellIndex]) * (descending ? -1 : 1)));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
}

zoom([tree]);
const keyTable = document.getElementById("keys");
for (const heading of keyTable.tHead.rows[0].cells) heading.onclick = () => sortBy(keyTable, heading);
