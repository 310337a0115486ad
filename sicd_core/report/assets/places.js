// The places where the most cases were, and the hours at which people were exposed.

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const hourSpan = (hour) => `${clock(hour * HOUR)}–${clock((hour + 1) * HOUR)}`;

function hourBars(hours) {
  const most = greatest(hours);
  if (!most) return null;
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
    html("figcaption", {}, html("h3", {}, "Contacts exposed, by hour of the week"), small(busiest)),
    html("div", { class: "heat", role: "img", "aria-label": busiest },
      html("span"),
      Array.from({ length: 24 }, (_, hour) => html("span", {}, hour % 3 === 0 && clock(hour * HOUR))),
      data.week.map(cell)));
}

const places = records(data.places);
if (places.length > 0) {
  const most = greatest(places.map((place) => place.caseCount));
  const kind = (place) => (place.caseCount > 1 ? "shared" : "recorded");
  const pins = places.map((place, index) => ({
    at: project(place.lon, place.lat), label: index + 1, kind: kind(place), radius: 10 + 6 * Math.sqrt(place.caseCount / most),
  }));
  const dots = data.dots.map(([lon, lat]) => project(lon, lat));
  fill(byId("places"), {}, [
    html("div", { class: "split" },
      map("Numbers mark the places listed, and dots the others where a case met someone", pins, { dots, aspect: 0.85 }),
      plainTable("place-list", ["No.", "Place", "Cases", "Contacts", "Hour of the day"], places.map((place, index) => [
        html("span", { class: `rank ${kind(place)}` }, index + 1),
        [placeText(place), small([SETTING_NAMES[place.setting], dates(place.start, place.end)].filter(Boolean).join(", "))],
        [html("b", { title: place.cases }, count(place.caseCount, "case")),
          place.before > 0 && small(`${number(place.before)} before they were infectious`)],
        [place.members.length ? listButton(`${number(place.members.length)} to call`, `people at place ${index + 1}`, membersOf(place)) : "None to call",
          place.people > place.members.length && small(`of ${number(place.people)} near`)],
        hourBars(place.hours),
      ]))),
    data.week.some(Boolean) && weekChart(),
  ]);
} else {
  byId("places")?.append(html("p", { class: "empty" }, "There are no encounters to show."));
}
