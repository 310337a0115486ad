"use strict";
// The data as linked records, and what every part of the page uses to show them.

const data = JSON.parse(document.getElementById("data").textContent);
const [HOUR, DAY] = [3600, 86400];
const narrow = innerWidth < 700;

function records(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, index) => {
    const record = { index };
    for (const name of names) record[name] = columns[name][index];
    return record;
  });
}

const [people, pairs, episodes, cases] = [data.people, data.pairs, data.episodes, data.cases].map(records);
for (const owner of [...people, ...cases]) owner.pairs = [];
for (const pair of pairs) {
  Object.assign(pair, { person: people[pair.person], case: cases[pair.case], episodes: [] });
  pair.sameDevice = data.priorities[pair.priority] === "Check";
  pair.person.pairs.push(pair);
  pair.case.pairs.push(pair);
}
for (const episode of episodes) {
  episode.source = data.sources[episode.source];
  pairs[episode.pair].episodes.push(episode);
}

// Children are nodes or text, never markup, so an id cannot become part of the page.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child != null && child !== false) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);
const dialog = byId("evidence");

const button = (kind, onclick, ...children) => html("button", { type: "button", class: kind, onclick }, children);
const idText = (id) => html("bdi", {}, id);
const small = (...children) => html("small", {}, children);
const tierOf = (item) => data.priorities[item.priority].toLowerCase();
const badge = (item) => html("span", { class: `badge ${tierOf(item)}` }, data.priorities[item.priority]);
const tag = (text, kind = "") => [" ", html("span", { class: `tag ${kind}` }, text)];
const legend = (entries) =>
  html("p", { class: "legend" }, entries.map(([kind, text]) => html("span", { class: kind }, text)));

function plainTable(kind, headings, rows) {
  return html("table", { class: kind },
    html("thead", {}, html("tr", {}, headings.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))))));
}

const number = new Intl.NumberFormat("en").format;
const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const rateText = (rate) => (rate > 0 && rate < 0.005 ? "<0.01" : rate.toFixed(2));
const position = (lon, lat) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function duration(minutes) {
  const [hours, rest] = [Math.floor(minutes / 60), Math.floor(minutes % 60)];
  if (!hours) return rest || !minutes ? `${rest}\xa0min` : "<1\xa0min";
  return rest ? `${number(hours)}\xa0h\xa0${rest}\xa0min` : `${number(hours)}\xa0h`;
}

// Times arrive on the report's own clock, so they are read out as if they were UTC.
const clockParts = (time) => new Date(time * 1000).toUTCString().split(" ");
const weekday = (time) => clockParts(time)[0].slice(0, 3);
const dayMonth = (time) => `${Number(clockParts(time)[1])}\xa0${clockParts(time)[2]}`;
const date = (time) => `${dayMonth(time)}\xa0${clockParts(time)[3]}`;
const clock = (time) => clockParts(time)[4].slice(0, 5);
const sameDay = (a, b) => Math.floor(a / DAY) === Math.floor(b / DAY);
function dates(start, end) {
  const sameYear = clockParts(start)[3] === clockParts(end)[3];
  return sameDay(start, end) ? date(end) : `${(sameYear ? dayMonth : date)(start)} – ${date(end)}`;
}

byId("print").addEventListener("click", () => print());
