// Who met whom: each connected group of people as a small force-directed drawing.

const [MAX_NODES, LABELLED_NODES, GROUPS_AT_A_TIME] = [150, 30, 8];

// Groups of nodes, each in breadth-first order from its best-connected member.
function connectedGroups() {
  const nodes = new Map();
  const nodeOf = (id) => nodes.get(id) ?? nodes.set(id, { id, links: new Map() }).get(id);
  for (const pair of pairs) {
    if (pair.sameDevice) continue;
    const [source, contact] = [nodeOf(pair.case.person), nodeOf(pair.person.id)];
    source.isCase ||= pair.case.generation === 1;
    contact.isCase ||= pair.person.isCase === 1;
    contact.person = pair.person;
    const link = { minutes: Math.max(pair.peak, pair.estimate), estimated: pair.estimated };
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
  const steps = nodes.map((start) => {
    const found = new Map([[start, 0]]);
    const waiting = new Set(nodes);
    for (const [node, distance] of found) {
      for (const other of node.links.keys()) if (waiting.has(other) && !found.has(other)) found.set(other, distance + 1);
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

function groupFigure(group, rank) {
  const nodes = group.slice(0, MAX_NODES);
  const large = nodes.length > 16;
  const [width, height] = large ? [560, 440] : [270, 200];
  const at = layOut(nodes);
  [[width, 34], [height, 22]].forEach(([side, margin], axis) => {
    const values = at.map((point) => point[axis]);
    const [low, high] = [least(values), greatest(values)];
    const scale = Math.min(110, (side - 2 * margin) / (high - low));
    for (const point of at) point[axis] = side / 2 + (point[axis] - (low + high) / 2) * scale;
  });
  const places = new Map(nodes.map((node, index) => [node, at[index]]));
  const size = nodes.length > 60 ? 5 : 7;

  const lines = nodes.flatMap((node) => [...node.links].map(([other, { minutes, estimated }]) =>
    places.has(other) && node.id < other.id && svg("line", {
      x1: places.get(node)[0], y1: places.get(node)[1], x2: places.get(other)[0], y2: places.get(other)[1],
      class: estimated ? "estimated" : null, "stroke-width": Math.min(size / 2, 0.6 + Math.sqrt(minutes) / 8),
    })));
  const marks = nodes.map((node) => {
    const [x, y] = places.get(node);
    const shortId = [...node.id].length > 12 ? `${[...node.id].slice(0, 11).join("")}…` : node.id;
    return svg("g", node.person ? { class: `opens ${tierOf(node.person)}`, onclick: () => openEvidence(node.person) } : {},
      svg("title", {}, node.id),
      node.isCase ? svg("rect", { x: x - size, y: y - size, width: 2 * size, height: 2 * size, rx: 2 })
        : svg("circle", { cx: x, cy: y, r: size }),
      nodes.length <= LABELLED_NODES && svg("text", { x, y: y + size + 11, "text-anchor": "middle" }, shortId));
  });
  const listed = group.flatMap((node) => node.person ?? []);
  const caseCount = count(group.filter((node) => node.isCase).length, "case");
  return html("figure", { class: large ? "large" : null },
    svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Links within group ${rank}` }, lines, marks),
    html("figcaption", {}, `Group ${rank}: ${caseCount}, `,
      listButton(`${number(listed.length)} to call`, `group ${rank}`, listed),
      nodes.length < group.length && small(`${nodes.length} of its ${number(group.length)} people are drawn.`)));
}

if (people.length > 0) {
  const groups = connectedGroups();
  const grid = html("div", { class: "groups" });
  const status = html("p", { role: "status" });
  const more = button("button controls", () => addGroups()[0].querySelector("button").focus(), "Show more");
  const addGroups = () => {
    const done = grid.childElementCount;
    const figures = groups.slice(done, done + GROUPS_AT_A_TIME).map((group, n) => groupFigure(group, done + n + 1));
    grid.append(...figures);
    status.textContent = `Showing ${number(grid.childElementCount)} of ${count(groups.length, "group")}`;
    more.hidden = grid.childElementCount === groups.length;
    return figures;
  };
  addGroups();
  const tiers = new Set(people.map(tierOf).filter((tier) => tier !== "check"));
  byId("network").append(
    legend([
      ["case", "Confirmed case"],
      ...[...tiers].map((tier) => [tier, capitalised(tier)]),
      ...(pairs.some((pair) => pair.estimated) ? [["dashed", "Estimated"]] : []),
    ]),
    grid, html("div", { class: "list-foot" }, status, more));
}
