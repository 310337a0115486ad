"use strict";
// Every page works without this script. It saves reloads, and keeps what a reload would lose.

const POLL_MS = 1500;
const OFFLINE = "The server did not answer, so this may not have been saved. Try again.";

// Airflow's frame forbids dialogs, so a report could not be printed. This holds from the next page.
window.frameElement?.sandbox.add("allow-modals");
document.documentElement.classList.toggle("framed", window.frameElement !== null);

const parse = async (answer) => new DOMParser().parseFromString(await answer.text(), "text/html");
const say = (text) => (document.getElementById("spoken").textContent = text);
const focusMistake = () => document.querySelector("[aria-invalid]")?.focus();

function complain(place, text) {
  place.querySelector(".unsent")?.remove();
  const line = Object.assign(document.createElement("p"), { className: "mistake unsent", role: "alert" });
  line.textContent = text;
  place.append(line);
  line.scrollIntoView({ block: "nearest" });
}

/** Send a form once, and hand the answer to `take`. After a fault, all that was typed is still there. */
async function send(form, button, place, take) {
  const address = button?.getAttribute("formaction") ?? form.action;
  const body = new FormData(form, button);
  form.setAttribute("aria-busy", "true");
  try {
    const answer = await fetch(address, { method: "POST", body, headers: { "X-Card": "1" } });
    if (answer.redirected) return location.assign(answer.url);
    const page = await parse(answer);
    if (answer.ok || answer.status === 422) return take(page);
    const expired = page.querySelector("#problem + p a");
    const problem = page.getElementById("problem")?.textContent ?? OFFLINE;
    complain(place, expired ? "Nothing was saved. Log in again in another tab, then try again." : problem);
  } catch {
    complain(place, OFFLINE);
  }
  form.removeAttribute("aria-busy");
}

function count(card, change) {
  for (const view of card.dataset.views.split(" ")) {
    const figure = document.querySelector(`[data-count="${view}"]`);
    if (figure) figure.textContent = (Number(figure.textContent.replaceAll(",", "")) + change).toLocaleString("en");
  }
}

function replaceCard(old, page) {
  const card = page.querySelector(".call");
  count(old, -1);
  count(card, 1);
  old.replaceWith(card);
  card.focus();
  if (!card.querySelector(".mistake")) say("Saved.");
}

function replaceForm(old, page) {
  const form = page.querySelector("[data-keeps-file]");
  const [chosen, empty] = [old, form].map((each) => each.querySelector("[type=file]"));
  old.replaceWith(form);
  empty.files = chosen.files;
  form.querySelector("[data-choose-again]")?.remove();
  focusMistake();
}

function isTooLarge(form) {
  const input = form.querySelector("[type=file]");
  const tooLarge = input.files[0]?.size > input.dataset.megabytes * 1e6;
  if (tooLarge) {
    complain(input.parentElement, `This file is larger than ${input.dataset.megabytes} MB. Zip it, or ask an operator to ingest it.`);
    input.focus();
  }
  return tooLarge;
}

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (form.hasAttribute("aria-busy")) {
    event.preventDefault();
  } else if ("card" in form.dataset && !("leaves" in button.dataset)) {
    event.preventDefault();
    send(form, button, form.querySelector(".evidence"), (page) => replaceCard(form.closest(".call"), page));
  } else if ("keepsFile" in form.dataset) {
    event.preventDefault();
    if (!isTooLarge(form)) send(form, button, form, (page) => replaceForm(form, page));
  }
});

document.addEventListener("click", (event) => {
  if (!event.target.matches("[data-adds-stay]")) return;
  const stays = document.querySelectorAll(".stay");
  const last = stays[stays.length - 1];
  const stay = last.cloneNode(true);
  stay.ariaLabel = `Stay ${stays.length + 1}`;
  for (const input of stay.querySelectorAll("input")) {
    input.value = "";
    input.id = input.previousElementSibling.htmlFor = input.id.replace(/\d+/, stays.length);
  }
  last.after(stay);
  stay.querySelector("input").focus();
});

/** The server answers with a redirection once the report is there. */
async function follow() {
  const shown = document.getElementById("progress");
  if (!shown || shown.dataset.state === "failed") return;
  const answer = await fetch(location.href, { redirect: "manual" }).catch(() => null);
  if (answer && !answer.ok) return location.reload();
  const now = answer && (await parse(answer)).getElementById("progress");
  if (now && !now.isEqualNode(shown)) {
    shown.replaceWith(now);
    say(now.querySelector(".running")?.previousElementSibling.textContent ?? "");
  }
  setTimeout(follow, POLL_MS);
}

setTimeout(follow, POLL_MS);
focusMistake();
