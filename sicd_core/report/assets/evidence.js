// One person's evidence: their encounters with each case, and nothing else of their track.

const SOURCE_NAMES = { recorded: "Recorded", stated: "Stated stay", estimated: "Estimated" };
const BRIEF_MINUTES = 2;
dialog.addEventListener("click", (event) => {
  const box = dialog.getBoundingClientRect();
  const inside = event.clientX >= box.left && event.clientX <= box.right && event.clientY >= box.top && event.clientY <= box.bottom;
  if (event.target === dialog && !inside) dialog.close();
});

const facts = (entries) => html("dl", { class: "facts" },
  entries.filter(Boolean).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));

const personTags = (person) => [
  person.change === "new" && tag("New", "new"),
  person.change === "met again" && tag("Met again"),
  person.estimated === 1 && tag("Estimated", "estimated"),
  person.isCase === 1 && tag("Already a case"),
];

const chainText = (pair) => ["Chain: case ", pair.case.chain.map((id) => [idText(id), " → "]), idText(pair.person.id)];

function when({ start, end }) {
  const until = sameDay(start, end) ? clock(end) : `${dayMonth(end)}, ${clock(end)}`;
  return [`${weekday(start)}\xa0${date(start)}`, small(`${clock(start)} – ${until}`)];
}

function timeline(met) {
  const [first, last] = [least(met.map((each) => each.start)), greatest(met.map((each) => each.end))];
  const steps = [HOUR / 2, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY];
  const most = narrow ? 3 : 8;
  const step = steps.find((size) => (last - first) / size <= most) ?? Math.ceil((last - first) / most / DAY) * DAY;
  const from = Math.floor(first / step) * step;
  const ticks = Math.floor((Math.max(first, last) - from) / step) + 1;
  const share = (seconds) => `${(100 * Math.max(0, seconds)) / (ticks * step)}%`;
  const label = (time, index) =>
    step >= DAY || time % DAY === 0 ? dayMonth(time) : index ? clock(time) : `${dayMonth(time)}, ${clock(time)}`;
  return html("figure", { class: "timeline" },
    html("div", { class: "track", role: "img", "aria-label": "Timeline of the encounters listed below" },
      met.map(({ start, end, source }) => html("i", {
        class: source, title: `${date(start)}, ${clock(start)}`,
        style: `left: ${share(start - from)}; width: ${share(end - start)}`,
      }))),
    html("div", { class: "ticks", "aria-hidden": true }, Array.from({ length: ticks }, (_, index) =>
      html("span", { style: `left: ${share(index * step)}` }, label(from + index * step, index)))),
    legend(Object.entries(SOURCE_NAMES).filter(([source]) => met.some((each) => each.source === source))));
}

function encounters(met) {
  const metres = (value) => (value == null ? "–" : `${number(Math.round(value))}\xa0m`);
  const pins = met.map((each, index) => {
    const offset = (lon, lat) => project(each.longitude + lon / 1e5, each.latitude + lat / 1e5);
    const route = [offset(each.startLon, each.startLat), offset(0, 0), offset(each.endLon, each.endLat)];
    return { at: route[1], route, label: index + 1, kind: each.source, minutes: each.minutes };
  }).sort((a, b) => b.minutes - a.minutes);
  return html("div", { class: "split" },
    map("Where they were closest. Dotted lines lead to where an encounter began and ended", pins),
    plainTable("episodes", ["No.", "When", "How long", "How close", "Where"], met.map((each, index) => [
      html("span", { class: `rank ${each.source}` }, index + 1),
      when(each),
      [each.minutes ? duration(each.minutes) : "A moment", each.source !== "recorded" && small(SOURCE_NAMES[each.source])],
      [metres(each.closest_m), small(`average ${metres(each.mean_m)}`)],
      placeText(each.longitude, each.latitude),
    ])));
}

// Beside longer encounters the brief ones are noise, so they wait behind a button.
function mainEncounters(met) {
  const main = met.filter((each) => each.minutes >= BRIEF_MINUTES);
  if (main.length === 0 || main.length === met.length) return encounters(met);
  const brief = `${count(met.length - main.length, "encounter")} of under ${BRIEF_MINUTES} minutes`;
  const showAll = () => {
    holder.replaceChildren(encounters(met));
    holder.focus({ preventScroll: true });
  };
  const holder = html("div", { tabindex: -1 }, encounters(main),
    html("div", { class: "list-foot" }, html("p", {}, `Not listed: ${brief}`), button("button controls", showAll, "List all")));
  return holder;
}

function pairEvidence(pair) {
  const notice = (...text) => html("p", { class: "notice" }, text);
  return [
    pair.case.chain && html("p", { class: "chain" }, chainText(pair)),
    facts([
      ["Exposure in 24 hours", duration(pair.recorded)],
      Math.floor(pair.estimate) > Math.floor(pair.recorded) && ["With gaps estimated", duration(pair.estimate)],
      ["Total recorded", duration(pair.minutes)],
      ["Infected rate", rateText(pair.rate)],
      ["Encounters", number(pair.episodeCount)],
      ["Data on the case", `${number(pair.case.covered)} of ${count(pair.case.hours, "hour")}`],
    ]),
    pair.identical > 0 && notice(`${number(pair.identical)} of ${count(pair.matched, "matching position")} `,
      "coincide exactly, to the second. ",
      pair.sameDevice ? "This is probably one device under two ids." : "The two ids may have shared a device for a while."),
    pair.estimated === 1 && notice("Estimated: the recorded positions alone would not list this contact."),
    pair.episodes.length < pair.episodeCount &&
      notice(`The ${number(pair.episodes.length)} longest encounters are shown. episodes.csv has them all.`),
    pair.episodes.length > 0 && [timeline(pair.episodes), mainEncounters(pair.episodes)],
  ];
}

function pairSection(pair, open) {
  const section = html("details", { open: open ? "" : null },
    html("summary", {}, html("b", {}, pair.case.generation > 1 ? "With contact " : "With case ", idText(pair.case.id)),
      ` · ${duration(pair.peak)} within 24 hours`,
      (pair.estimated === 1 || Math.floor(pair.peak) > Math.floor(pair.recorded)) && tag("Estimated", "estimated"), pair.sameDevice && tag("Same device")));
  const drawOnce = () => section.childElementCount === 1 && fill(section, {}, pairEvidence(pair));
  if (open) drawOnce();
  return fill(section, { ontoggle: drawOnce }, []);
}

function openEvidence(person) {
  dialog.replaceChildren();
  fill(dialog, {}, [
    html("header", {},
      html("h2", { id: "evidence-heading" }, idText(person.id), " ", badge(person), personTags(person)),
      fill(button("button controls", () => dialog.close(), "Close"), { autofocus: "" }, [])),
    html("p", { class: "reason" }, person.reason,
      ` Last contact ${date(person.last)}, ${clock(person.last)}. Follow-up ends ${date(person.followUp)}.`),
    person.pairs.map((pair, index) => pairSection(pair, index === 0 || person.pairs.length <= 3)),
  ]);
  dialog.showModal();
  dialog.scrollTop = 0;
}
