// The crowds: people who were only nearby, by place or vehicle and time.

const CROWD_KINDS = { home: "Neighbours", work: "Workplace", visit: "Near a home", venue: "Venue", vehicle: "Vehicle", other: "Other" };
const crowds = records(data.crowds);
const caseIds = (site) => site.cases.split("; ");
const membersOf = (site) => () => site.members.map((row) => people[row]);

if (crowds.length > 0) {
  list(byId("crowds"), {
    rows: crowds,
    noun: [data.crowdCount > crowds.length ? "most pressing crowd" : "crowd"],
    pageRows: 5,
    printRows: 100,
    searchLabel: "Search the crowds",
    searchIn: (crowd) => [crowd.place, ...caseIds(crowd)],
    filters: [{ label: "Kind", options: offered(crowds, Object.fromEntries(
      Object.entries(CROWD_KINDS).map(([setting, label]) => [label, (crowd) => crowd.setting === setting]))) }],
    columns: [
      { label: "Crowd", kind: "status", sort: (crowd) => crowd.index,
        cell: (crowd) => html("span", { class: "badge notify" }, `${crowd.index + 1}.\xa0${CROWD_KINDS[crowd.setting] ?? "Other"}`) },
      { label: "Where", header: true, cell: placeText, sort: (crowd) => crowd.place },
      { label: "When", sort: (crowd) => crowd.end, descending: true, cell: (crowd) => [
        crowd.end - crowd.start > DAY ? dates(crowd.start, crowd.end) : when(crowd),
        crowd.period === "earlier" && small("before the case was infectious"),
        crowd.ended === 1 && small("follow-up has ended"),
      ] },
      { label: "Cases", kind: "ids", cell: (crowd) => idList(caseIds(crowd)), sort: (crowd) => caseIds(crowd).length, descending: true },
      { label: "How many", kind: "number", sort: (crowd) => crowd.people, descending: true,
        cell: (crowd) => listButton(peopleText(crowd.people), `crowd ${crowd.index + 1}`, membersOf(crowd)) },
    ],
  });
}
