// A list that can be searched, filtered and sorted, and draws only the rows on show.

const collator = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function choice(label, options, onchange, kind) {
  const select = html("select", { onchange, "aria-label": label },
    options.map((text, index) => html("option", { value: index }, text)));
  return { select, node: html("label", { class: kind }, label, select) };
}

// It starts sorted by the first column that has a `sort`.
// A column is {label, cell, sort, descending, kind, header}; a filter is {label, options: {text: test}}.
function list(parent, { rows, columns, filters, searchLabel, searchIn, noun, pageRows, printRows }) {
  const sortable = columns.filter((column) => column.sort);
  let [sorted, descending, limit, scope, matching] = [sortable[0], false, pageRows, null, rows];

  const search = html("input", { type: "search", placeholder: searchLabel, "aria-label": searchLabel, oninput: update });
  const pickers = filters.map(({ label, options }) => ({
    tests: [() => true, ...Object.values(options)],
    ...choice(label, ["All", ...Object.keys(options)], update),
  }));
  const sorter = choice("Sort by", sortable.map((column) => column.label),
    (event) => sortBy(sortable[event.target.value]), "sorter");
  const scopeButton = button("button scope", () => { restrict(null); search.focus(); });
  const headings = columns.map((column) => html("th", { scope: "col", class: column.kind },
    column.sort ? button("", () => sortBy(column), column.label) : column.label));
  const body = html("tbody");
  const status = html("p", { role: "status" });
  const more = button("button controls", showMore, "Show more");
  parent.append(
    html("div", { class: "toolbar" }, search, pickers.map((picker) => picker.node), sorter.node, scopeButton),
    scrolling(html("table", { class: "list" }, html("thead", {}, html("tr", {}, headings)), body)),
    html("div", { class: "list-foot" }, status, more));

  function sortBy(column) {
    descending = column === sorted ? !descending : Boolean(column.descending);
    sorted = column;
    sorter.select.value = sortable.indexOf(column);
    update();
  }

  function compare(a, b) {
    const [x, y] = [sorted.sort(a), sorted.sort(b)];
    return (typeof x === "string" ? collator.compare(x, y) : x - y) * (descending ? -1 : 1);
  }

  function update() {
    const wanted = folded(search.value.trim());
    matching = (scope ?? rows).filter((row) =>
      pickers.every(({ tests, select }) => tests[select.value](row)) &&
      (!wanted || (row.words ??= folded(searchIn(row).join("\n"))).includes(wanted))).sort(compare);
    columns.forEach((column, index) => {
      if (column === sorted) headings[index].setAttribute("aria-sort", descending ? "descending" : "ascending");
      else headings[index].removeAttribute("aria-sort");
    });
    scopeButton.hidden = !scope;
    draw((limit = pageRows));
  }

  function draw(most) {
    const shown = matching.slice(0, most);
    body.replaceChildren();
    fill(body, {}, shown.map((row) => html("tr", {}, columns.map(({ header, kind, label, cell }) =>
      html(header ? "th" : "td", { class: kind, scope: header ? "row" : null, "data-label": label }, cell(row))))));
    const total = count(rows.length, ...noun);
    status.textContent = matching.length === rows.length
      ? `Showing ${number(shown.length)} of ${total}`
      : `Showing ${number(shown.length)} of the ${number(matching.length)} that match, out of ${total}`;
    more.hidden = shown.length === matching.length;
  }

  function showMore() {
    const next = limit;
    draw((limit *= 3));
    const row = body.children[next];
    (row.querySelector("button") ?? fill(row, { tabindex: -1 }, [])).focus();
  }

  function restrict(label, only) {
    scope = label && only;
    scopeButton.textContent = `Only ${label} ✕`;
    search.value = "";
    for (const { select } of pickers) select.value = 0;
    update();
  }

  update();
  // An open dialog is printed alone, and needs its button to give the focus back to.
  addEventListener("beforeprint", () => dialog.open || draw(Math.max(limit, printRows)));
  addEventListener("afterprint", () => dialog.open || draw(limit));
  return { restrict };
}
