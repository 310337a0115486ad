// The call list, and the people who can be released.

const personCell = (person, link) => [
  person.name && html("bdi", { class: "name" }, person.name),
  link,
  person.phone && small(idText(person.phone)),
];

function casesCell({ lead, pairs: met, caseCount }) {
  const others = met.filter((pair) => pair.counted && pair !== lead);
  return idList([lead, ...others].map((pair) => pair.case.id), caseCount + 1 - lead.counted, 2);
}

const figureColumn = (label, figure, text) => ({
  label, kind: "number", descending: true, sort: ({ lead }) => lead[figure], cell: ({ lead }) => text(lead),
});
const timeColumn = figureColumn("Time together", "total", (pair) => [duration(pair.total), isEstimate(pair) && small("estimated")]);
const figureColumns = data.scored
  ? [figureColumn("Contact score", "score", (pair) => fraction(pair.score)), timeColumn]
  : [
    figureColumn("Most in\xa024\xa0hours", "peak", (pair) => duration(pair.peak)),
    timeColumn,
    figureColumn("Infected rate", "rate", (pair) => fraction(pair.rate)),
  ];

const callList = people.length > 0 && list(byId("call-list"), {
  rows: people,
  noun: ["person", "people"],
  pageRows: narrow ? 10 : 25,
  printRows: 2000,
  searchLabel: "Search for a person or a case",
  searchIn: (person) => [person.id, person.name, person.phone, ...person.pairs.flatMap((pair) => [pair.case.id, pair.case.person])],
  filters: [
    { label: "Priority", options: offered(people, Object.fromEntries(
      data.priorities.map((label, tier) => [label, (person) => person.priority === tier]))) },
    { label: "Show", options: offered(people, {
      "New": (person) => person.change === "new",
      "Raised": (person) => person.change === "raised",
      "Met again": (person) => person.change === "met again",
      "Recorded": (person) => !person.lead.estimated,
      "Estimated": (person) => person.lead.estimated,
      "Possible source": (person) => person.pairs.some((pair) => pair.counted && pair.period === "earlier"),
      "Several cases": (person) => person.caseCount > 1,
      "Not already a case": (person) => !person.isCase,
      "Same device as a case": (person) => person.pairs.some((pair) => pair.sameDevice),
    }) },
  ],
  columns: [
    { label: "Priority", kind: "status", cell: badge, sort: (person) => person.index },
    { label: "Person", header: true, sort: (person) => person.name || person.id,
      cell: (person) => personCell(person, [button("link", () => openEvidence(person), idText(person.id)), personTags(person)]) },
    { label: "Why", kind: "reason", cell: ({ lead }) => [lead.reason, lead.case.chain && small(chainText(lead))] },
    { label: "Cases", kind: "ids", cell: casesCell, sort: (person) => person.caseCount, descending: true },
    ...figureColumns,
    { label: "Last contact", sort: (person) => person.last, descending: true,
      cell: (person) => [date(person.last), small(clock(person.last))] },
    { label: "Follow-up ends", sort: (person) => person.last, cell: (person) => date(followUpEnd(person)) },
  ],
});

// A button that narrows the call list to the rows that `only` gives, and goes there.
function listButton(text, label, only) {
  return button("link", () => {
    callList.restrict(label, only());
    byId("calls-heading").focus();
    byId("calls").scrollIntoView();
  }, text);
}

// One case's contacts, ranked and explained by that case, whatever others they met.
const contactsOf = (source) => [...source.pairs]
  .sort((a, b) => a.priority - b.priority || a.ended - b.ended || b.strength - a.strength)
  .map((lead, index) => ({ ...lead.person, lead, index, priority: lead.priority, last: lead.last }));

if (byId("released")) {
  list(byId("released"), {
    rows: records(data.released),
    noun: ["person", "people"],
    pageRows: 10,
    printRows: 2000,
    searchLabel: "Search for a released person",
    searchIn: (person) => [person.id, person.name, person.phone, person.cases],
    filters: [],
    columns: [
      { label: "Was", kind: "status", cell: badge, sort: (person) => person.index },
      { label: "Person", header: true, cell: (person) => personCell(person, idText(person.id)), sort: (person) => person.name || person.id },
      { label: "Ruled out", kind: "wide", cell: (person) => idList(person.cases.split("; ")) },
    ],
  });
}

// report.html#person=ID opens that person's evidence.
function followLink() {
  const id = new URLSearchParams(location.hash.slice(1)).get("person");
  const person = people.find((each) => each.id === id);
  if (person) openEvidence(person);
}
addEventListener("hashchange", followLink);
followLink();
