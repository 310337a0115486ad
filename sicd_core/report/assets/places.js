// The places and the hours at which the most people were exposed.

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const hourSpan = (hour) => `${clock(hour * HOUR)}–${clock((hour + 1) * HOUR)}`;
const peopleText = (n) => count(n, "person", "people");

function hourBars(hours) {
  const most = greatest(hours);
  return [
    svg("svg", { class: "hours", viewBox: "0 0 120 22", preserveAspectRatio: "none", "aria-hidden": true },
      hours.map((n, hour) => svg("rect", { x: hour * 5, width: 4, y: 22 - (22 * n) / most, height: (22 * n) / most }))),
    small(`peak ${clock(hours.indexOf(most) * HOUR)}`),
  ];
}

function weekChart() {
  const most = greatest(data.week);
  const peak = data.week.indexOf(most);
  const busiest = `The busiest hour is ${WEEKDAYS[Math.floor(peak / 24)]} ${hourSpan(peak)}, with ${peopleText(most)}.`;
  const cell = (n, index) => {
    const dark = n / most > 0.6;
    const strength = n ? 0.1 + 0.75 * (n / most) + (dark ? 0.3 : 0) : 0;
    return [
      index % 24 === 0 && html("span", {}, WEEKDAYS[index / 24]),
      html("b", {
        class: dark ? "dark" : null, title: `${hourSpan(index)}: ${peopleText(n)}`,
        style: `background: ${n ? `rgb(11 107 125 / ${strength})` : "var(--wash)"}`,
      }, n > 0 && number(n)),
    ];
  };
  return html("figure", { class: "week" },
    html("figcaption", {}, html("h3", {}, "People exposed, by hour of the week"), small(busiest)),
    html("div", { class: "heat", role: "img", "aria-label": busiest },
      html("span"),
      Array.from({ length: 24 }, (_, hour) => html("span", {}, hour % 3 === 0 && clock(hour * HOUR))),
      data.week.map(cell)));
}

if (data.places.length > 0) {
  const most = data.places[0].people.length;
  const pins = data.places.map((place, index) => ({
    at: project(place.lon, place.lat), label: index + 1, kind: "recorded",
    radius: 10 + 8 * Math.sqrt(place.people.length / most),
  }));
  const dots = episodes.filter((each) => !pairs[each.pair].sameDevice && !pairs[each.pair].case.chain)
    .map((each) => project(each.longitude, each.latitude));
  byId("places").append(
    html("div", { class: "split" },
      map("Numbers mark the places listed, and dots the encounters", pins, { dots, aspect: 0.85 }),
      plainTable("place-list", ["No.", "Place", "Exposed", "Hour of the day"], data.places.map((place, index) => [
        html("span", { class: "rank recorded" }, index + 1),
        [placeText(place.lon, place.lat), small(dates(place.start, place.end))],
        [listButton(peopleText(place.people.length), `people at place ${index + 1}`, place.people.map((n) => people[n])),
          small(count(place.cases, "case"))],
        hourBars(place.hours),
      ]))),
    weekChart());
} else {
  byId("places")?.append(html("p", { class: "empty" }, "There are no encounters to show."));
}
