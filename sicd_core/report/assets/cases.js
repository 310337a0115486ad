// Each case, and how much of its window the data covers. Those with the least come first.

const coverage = (each) => (each.screened ? Math.min(1, each.covered / Math.max(1, each.hours)) : -1);
const listedFor = (each) => each.toCall + each.toNotify + each.done;
const isThin = (each) => each.screened === 1 && coverage(each) < data.thinCoverage;

function caseStatus(each) {
  const [kind, text] = !each.screened ? ["high", "Not screened"] : isThin(each) ? ["medium", "Little data"] : ["low", "Screened"];
  return html("span", { class: `badge ${kind}` }, text);
}

function coverageCell(each) {
  if (!each.screened) return each.note;
  const percent = Math.floor(100 * coverage(each));
  return html("div", { class: isThin(each) ? "thin" : null },
    html("span", { class: "meter" }, html("i", { style: `width: ${percent}%` })),
    small(`${percent || "<1"}%: ${number(each.covered)} of ${count(each.hours, "hour")}, ${dates(each.firstFix, each.lastFix)}`));
}

const windowCell = (each) => [windowText(each), each.onset != null && small(`onset ${date(each.onset)}`)];

function windowText({ start, end }) {
  if (start == null) return end == null ? "All stored data" : `Until ${date(end - 1)}`;
  if (end == null) return `From ${date(start)}`;
  return end - start < DAY - HOUR ? when({ start, end }) : dates(start, end - 1);
}

function contactsCell(each) {
  if (!each.screened) return "Unknown";
  if (!listedFor(each)) return "None found";
  const text = `${number(each.toCall)} to call`;
  return [
    each.pairs.length ? listButton(text, `contacts of ${each.id}`, () => contactsOf(each)) : text,
    each.toNotify > 0 && small(`${number(each.toNotify)} to notify`),
    each.done > 0 && small(`${number(each.done)} done`),
  ];
}

function caseCell(each) {
  if (each.chain) return [idText(each.person), small("contact of ", idText(each.chain.at(-2)))];
  return [idText(each.id), each.person !== each.id && small(each.person ? ["person ", idText(each.person)] : "a place")];
}

if (cases.length > 0) {
  list(byId("cases"), {
    rows: cases,
    noun: ["case"],
    pageRows: 10,
    printRows: 100,
    searchLabel: "Search for a case",
    searchIn: (each) => [each.id, each.person],
    filters: [{ label: "Show", options: offered(cases, {
      "Not screened": (each) => !each.screened,
      "Little data": isThin,
      "No contacts found": (each) => each.screened && !listedFor(each),
      "With contacts": listedFor,
      "Contacts screened in turn": (each) => each.chain,
    }) }],
    columns: [
      { label: "Status", kind: "status", cell: caseStatus, sort: (each) => 3 * each.generation + coverage(each) },
      { label: "Case", header: true, cell: caseCell, sort: (each) => each.id },
      { label: "Hours with data", kind: "coverage", cell: coverageCell, sort: coverage },
      { label: "Window", kind: "window", cell: windowCell, sort: (each) => each.start ?? 0 },
      { label: "Contacts", kind: "number", cell: contactsCell, sort: (each) => each.toCall, descending: true },
    ],
  });
} else {
  byId("cases").append(html("p", { class: "empty" }, "No cases."));
}
