// Who met whom: each connected group of people as a drawing of its own.

const [MAX_NODES, SMALL_GROUP, GROUPS_AT_A_TIME] = [80, 10, narrow ? 3 : 4];

const MANY_LINKS = 500; // beyond which only those of high priority can be told apart

const toCall = pairs.filter((pair) => pair.priority < NOTIFY && !pair.sameDevice);
const urgent = toCall.filter((pair) => pair.priority === HIGH);
const highOnly = toCall.length > MANY_LINKS && urgent.length > MANY_LINKS / 10;
const linked = highOnly ? urgent : toCall;

// Groups of nodes, each in breadth-first order from its best-connected member.
function connectedGroups() {
  // A case bears its case id, as in the list, also where it is another case's contact.
  const caseOf = new Map(cases.filter((each) => each.generation === 1).reverse().map((each) => [each.person || each, each]));
  const nodes = new Map();
  const nodeOf = (key) => nodes.get(key) ?? nodes.set(key, {
    id: caseOf.get(key)?.id ?? key, isCase: caseOf.has(key), number: nodes.size, links: new Map(),
  }).get(key);
  for (const pair of linked) {
    const [source, contact] = [nodeOf(pair.case.person || pair.case), nodeOf(pair.person.id)];
    contact.person = pair.person;
    const link = { minutes: pair.total, estimated: pair.estimated };
    if (source.links.get(contact)?.minutes > link.minutes) continue;
    source.links.set(contact, link);
    contact.links.set(source, link);
  }
  const seen = new Set();
  const groups = [];
  for (const first of [...nodes.values()].sort((a, b) => b.links.size - a.links.size)) {
    if (seen.has(first)) continue;
    const group = new Set([first]);
    for (const node of group) for (const other of node.links.keys()) group.add(other);
    for (const node of group) seen.add(node);
    groups.push([...group]);
  }
  return groups.sort((a, b) => b.length - a.length);
}

// Stress majorisation: distances on the page approach the number of steps between people.
function layOut(nodes) {
  const drawn = new Set(nodes);
  const steps = nodes.map((start) => {
    const found = new Map([[start, 0]]);
    for (const [node, distance] of found) {
      for (const other of node.links.keys()) if (drawn.has(other) && !found.has(other)) found.set(other, distance + 1);
    }
    return nodes.map((node) => found.get(node));
  });
  const at = nodes.map((_, i) => [Math.cos(2.4 * i) * Math.sqrt(i), Math.sin(2.4 * i) * Math.sqrt(i)]);
  for (let round = 0; round < 150; round++) {
    at.forEach((point, i) => {
      let [x, y, weights] = [0, 0, 0];
      for (let j = 0; j < at.length; j++) {
        if (i === j) continue;
        const dx = point[0] - at[j][0], dy = point[1] - at[j][1];
        const weight = steps[i][j] ** -2;
        const stretch = steps[i][j] / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (at[j][0] + dx * stretch);
        y += weight * (at[j][1] + dy * stretch);
        weights += weight;
      }
      at[i] = [x / weights, y / weights];
    });
  }
  return at;
}

// Turn a drawing so that it lies along the page, and fit it into a box.
function fitted(at, width, height) {
  const mean = (value) => at.reduce((sum, point) => sum + value(point), 0) / at.length;
  const [cx, cy] = [mean(([x]) => x), mean(([, y]) => y)];
  const angle = Math.atan2(2 * mean(([x, y]) => (x - cx) * (y - cy)), mean(([x, y]) => (x - cx) ** 2 - (y - cy) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const [xs, ys] = [[width, 36, ([x, y]) => x * cos + y * sin], [height, 24, ([x, y]) => y * cos - x * sin]]
    .map(([side, margin, turn]) => {
      const values = at.map(turn);
      const [low, high] = [least(values), greatest(values)];
      const scale = Math.min(140, (side - 2 * margin) / (high - low));
      return values.map((value) => side / 2 + (value - (low + high) / 2) * scale);
    });
  return xs.map((x, index) => [x, ys[index]]);
}

// Ids under or over their marks, cases first, wherever one would cover no mark and no other id.
function idLabels(places, size) {
  const taken = [...places.values()].map(([x, y]) => ({ x, y, reach: size }));
  const ordered = [...places].sort(([a], [b]) => Boolean(b.isCase) - Boolean(a.isCase));
  return ordered.map(([node, [x, markY]]) => {
    const letters = [...node.id];
    const text = letters.length > 12 ? `${letters.slice(0, 11).join("")}…` : node.id;
    const reach = 3 * text.length;
    const y = [markY + size + 7, markY - size - 7].find((y) =>
      taken.every((other) => Math.abs(other.x - x) > other.reach + reach || Math.abs(other.y - y) > 11));
    if (y === undefined) return null;
    taken.push({ x, y, reach });
    return svg("text", { x, y: y + 4, "text-anchor": "middle" }, text);
  });
}

function groupFigure(group, rank, alone) {
  const nodes = group.slice(0, MAX_NODES);
  const shape = nodes.length <= SMALL_GROUP ? "small" : narrow ? "upright" : alone || nodes.length > 40 ? "full" : "half";
  const [width, height] = { small: [270, 200], upright: [320, 340], half: [560, 380], full: [1120, 460] }[shape];
  const at = fitted(layOut(nodes), width, height);
  const places = new Map(nodes.map((node, index) => [node, at[index]]));
  const size = nodes.length > 40 ? 6 : 7;

  const lines = nodes.flatMap((node) => [...node.links].map(([other, { minutes, estimated }]) =>
    places.has(other) && node.number < other.number && svg("line", {
      x1: places.get(node)[0], y1: places.get(node)[1], x2: places.get(other)[0], y2: places.get(other)[1],
      class: estimated ? "estimated" : null, "stroke-width": Math.min(size / 2, 0.6 + Math.sqrt(minutes) / 8),
    })));
  const marks = nodes.map((node) => {
    const [x, y] = places.get(node);
    return svg("g", node.person ? { class: `opens ${tierOf(node.person)}`, onclick: () => openEvidence(node.person) } : {},
      svg("title", {}, node.id),
      node.isCase ? svg("rect", { x: x - size, y: y - size, width: 2 * size, height: 2 * size, rx: 2 })
        : svg("circle", { cx: x, cy: y, r: size }));
  });
  const listed = group.flatMap((node) => node.person ?? []);
  const caseCount = count(group.filter((node) => node.isCase).length, "case");
  return html("figure", { class: shape },
    svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Links within group ${rank}` }, lines, marks, idLabels(places, size)),
    html("figcaption", {}, `Group ${rank}: ${caseCount}, `,
      listButton(`${number(listed.length)} to call`, `group ${rank}`, () => listed),
      nodes.length < group.length && small(`${nodes.length} of its ${number(group.length)} people are drawn.`)));
}

if (byId("network")) {
  const groups = connectedGroups();
  const grid = html("div", { class: "groups" });
  const status = html("p", { role: "status" });
  const more = button("button controls", () => addGroups()[0].querySelector("button").focus(), "Show more");
  const addGroups = () => {
    const done = grid.childElementCount;
    const figures = groups.slice(done, done + GROUPS_AT_A_TIME).map((group, n) => groupFigure(group, done + n + 1, groups.length === 1));
    grid.append(...figures);
    status.textContent = `Showing ${number(grid.childElementCount)} of ${count(groups.length, "group")}`;
    more.hidden = grid.childElementCount === groups.length;
    return figures;
  };
  addGroups();
  const tiers = new Set(linked.map((pair) => tierOf(pair.person)));
  fill(byId("network"), {}, [
    highOnly && html("p", {}, "There are many contacts, so only those of high priority are drawn."),
    legend([
      ["case", "Confirmed case"],
      ...[...tiers].map((tier) => [tier, capitalised(tier)]),
      ...(linked.some((pair) => pair.estimated) ? [["dashed", "Estimated"]] : []),
    ]),
    grid, html("div", { class: "list-foot" }, status, more),
  ]);
}
