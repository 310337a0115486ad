// The call list.

const CASES_IN_A_ROW = 3;

function casesCell({ pairs }) {
  const hidden = pairs.length - CASES_IN_A_ROW;
  return [
    pairs.slice(0, CASES_IN_A_ROW).map((pair, index) => [index > 0 && ", ", idText(pair.case.id)]),
    hidden > 0 && small(`and ${number(hidden)} more`),
  ];
}

const reasonCell = ({ reason, pairs }) => [reason, pairs[0].case.chain && small(chainText(pairs[0]))];

// A filter that would match nobody is not offered.
const offered = (rows, options) => Object.fromEntries(Object.entries(options).filter(([, test]) => rows.some(test)));

const callList = people.length > 0 && list(byId("call-list"), {
  rows: people,
  noun: ["person", "people"],
  pageRows: 25,
  printRows: 2000,
  searchLabel: "Search for a person or a case",
  searchIn: (person) => [person.id, ...person.pairs.flatMap((pair) => [pair.case.id, pair.case.person])],
  filters: [
    { label: "Priority", options: offered(people, Object.fromEntries(
      data.priorities.map((label, tier) => [label, (person) => person.priority === tier]))) },
    { label: "Show", options: offered(people, {
      "New": (person) => person.change === "new",
      "Met again": (person) => person.change === "met again",
      "Recorded": (person) => !person.estimated,
      "Estimated": (person) => person.estimated,
      "Several cases": (person) => person.pairs.length > 1,
      "Not already a case": (person) => !person.isCase,
      "Same device as a case": (person) => person.pairs.some((pair) => pair.sameDevice),
    }) },
  ],
  columns: [
    { label: "Priority", kind: "status", cell: badge, sort: (person) => person.index },
    { label: "Person", header: true, sort: (person) => person.id,
      cell: (person) => [button("link", () => openEvidence(person), idText(person.id)), personTags(person)] },
    { label: "Why", kind: "reason", cell: reasonCell },
    { label: "Cases", kind: "ids", cell: casesCell, sort: (person) => person.pairs.length, descending: true },
    { label: "Exposure in\xa024\xa0h", kind: "number", sort: (person) => person.peak, descending: true,
      cell: (person) => [duration(person.peak), person.peakEstimated === 1 && small("estimated")] },
    { label: "Total recorded", kind: "number", sort: (person) => person.minutes, descending: true,
      cell: (person) => duration(person.minutes) },
    { label: "Infected rate", kind: "number", sort: (person) => person.rate, descending: true,
      cell: (person) => rateText(person.rate) },
    { label: "Last contact", sort: (person) => person.last, descending: true,
      cell: (person) => [date(person.last), small(clock(person.last))] },
    { label: "Follow-up ends", sort: (person) => person.followUp, cell: (person) => date(person.followUp) },
  ],
});

// A button that narrows the call list to some people, and goes there.
function listButton(text, label, only) {
  return button("link nowrap", () => {
    callList.restrict(label, only);
    byId("calls-heading").focus();
    byId("calls").scrollIntoView();
  }, text);
}
