// A click only changes `state`, which the address holds. So none is lost while the server works.
const state = new URLSearchParams(location.search);
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const VIEW = ["year", "tab", "firm", "when"];
const shocks = all(".shocks button");
const working = new Map();
const errors = new Map();
let run = null;
const player = makePlayer(document, (year) => change({ year }));
player.place = Math.max(parseInt(state.get("year")) || 0, 0);

const without = (names) => String(new URLSearchParams([...state].filter(([name]) => !names.includes(name))));
const settings = () => without(VIEW);
const tab = () => state.get("tab") ?? all("[role=tab]")[0].textContent;
const firm = () => ([...run.firms, ...run.funds].includes(state.get("firm")) ? state.get("firm") : (run.funds[0] ?? run.firms[0]));
const etaChanges = () => Object.fromEntries([...state.keys()].filter((n) => n.startsWith("eta_from")).map((n) => [n, null]));

function say(job, text) {
  text ? working.set(job, text) : working.delete(job);
  one("#status").textContent = [...working.values()].join(" ");
  one("main").ariaBusy = working.has("run");
}

// A request that fails keeps its warning, and its figures dimmed, until one of its kind succeeds.
function warn(job, text) {
  text ? errors.set(job, text) : errors.delete(job);
  one("#error").hidden = !errors.size;
  one("#error span").textContent = [...errors.values()][0] ?? "";
  one("main").classList.toggle("stale", errors.has("run"));
  one("[role=tabpanel]").classList.toggle("stale", errors.has("tab"));
}

// Returns the answer with its body read, or nothing if the server cannot be reached.
async function get(job, address) {
  try {
    const answer = await fetch(address);
    const body = await answer.blob();
    if (answer.status >= 500) throw answer;
    warn(job, answer.ok || answer.status === 409 ? "" : `The app cannot show this: ${await body.text()}.`);
    return { status: answer.status, body };
  } catch {
    warn(job, "The app did not answer, so any figures here may belong to earlier settings.");
  }
}

// Returns a function that keeps asking, one request at a time, until it has the latest answer.
function follower(job, address, busy, use) {
  let shown = null;
  let isAsking = false;
  return async function follow(again = false) {
    if (again) shown = null;
    if (isAsking) return;
    isAsking = true;
    while (address() && shown !== address()) {
      const asked = (shown = address());
      busy(true);
      const answer = await get(job, asked);
      if (!answer) setTimeout(() => errors.has(job) && follow(true), 2000);
      else if (answer.status === 409) followRun(true); // An input file has been edited.
      else if (answer.status === 200) await use(await answer.body.text(), asked === address());
    }
    isAsking = false;
    busy(false);
  };
}

const followRun = follower(
  "run",
  () => `run?${settings()}`,
  (is) => (say("run", is && "Replaying…"), is || followTab()),
  (text, isLatest) => {
    if (!isLatest) return;
    run = { ...JSON.parse(text), settings: settings() };
    const groups = Object.entries({ Firms: run.firms, Funds: run.funds }).filter(([, names]) => names.length);
    one("#firm").replaceChildren(...groups.map(([label]) => Object.assign(document.createElement("optgroup"), { label })));
    groups.forEach(([, names], place) => one("#firm").children[place].append(...names.map((name) => new Option(name, name))));
    player.load(run.frames);
  },
);
const followTab = follower(
  "tab",
  () =>
    run?.settings === settings() &&
    !working.has("run") &&
    `tab?${settings()}&${new URLSearchParams({ year: player.place, tab: tab(), firm: firm() ?? "", inputs: run.inputs })}`,
  (is) => (one("[role=tabpanel]").ariaBusy = is),
  (text) => (one("[role=tabpanel]").innerHTML = text),
);

function change(changes) {
  for (const [name, value] of Object.entries(changes)) value === null ? state.delete(name) : state.set(name, value);
  history.replaceState(null, "", `?${state}`);
  warn("download", "");
  followRun();
  if (run) draw();
}

function draw() {
  const year = run.years[player.place];
  const ended = player.isAtEnd() ? "The run has ended" : "";
  all(".tile").forEach((tile, place) => {
    tile.querySelector(".value").textContent = year.figures[place];
    tile.querySelector(".baseline").textContent = `Baseline ${run.baseline[player.place][place]}`;
  });
  const findings = [year.findings[0], run.against[player.place], ...year.findings.slice(1)].filter(Boolean);
  one("#changes").textContent = `${run.changes.join(". ") || "None"}.`;
  one("#findings").replaceChildren(...findings.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
  one("#about-baseline").textContent = run.about_baseline;
  one("#pin").textContent = state.has("baseline") ? "Unpin the baseline" : "Pin as the baseline";
  one("#step").disabled = ended;
  one("#when").value = state.get("when") ?? "";
  one("#firm").value = firm();
  one("#firm").hidden = tab() !== all("[role=tab]")[0].textContent;
  for (const each of all("[role=tab]")) each.ariaSelected = each.textContent === tab();
  for (const each of all("[data-firm]")) each.classList.toggle("chosen", each.dataset.firm === state.get("firm"));
  for (const button of shocks) {
    const { label, why_not } = run.controls[button.name];
    button.ariaPressed = state.has(button.name);
    button.firstChild.textContent = label;
    button.disabled = button.lastChild.textContent = why_not ?? (state.has(button.name) ? "" : ended);
  }
  if (run.settings !== settings()) return; // The levers already show what is being replayed.
  one("#market").value = run.market;
  for (const input of all(".levers input")) {
    let { value, low, high, why_not, note } = run.controls[input.name];
    if (input.name === "eta" && state.has("when")) {
      [value, why_not] = [(run.years[player.place + 1] ?? year).eta, ended];
    }
    if (!input.matches(":active")) Object.assign(input, { min: low, max: high, value, checked: Boolean(value) });
    input.disabled = why_not;
    input.parentNode.querySelector("small").textContent = why_not || note || "";
    if (input.type === "range") input.parentNode.querySelector("b").textContent = value;
  }
}

for (const input of all(".levers input")) {
  input.oninput = () => input.type === "range" && (input.parentNode.querySelector("b").textContent = input.value);
  input.onchange = () => {
    const value = input.type === "range" ? input.value : Number(input.checked);
    if (input.name !== "eta") change({ [input.name]: value });
    else change(state.has("when") ? { [`eta_from_${player.place + 1}`]: value } : { ...etaChanges(), eta: value });
  };
}
for (const button of shocks) {
  button.onclick = () => change({ [button.name]: state.has(button.name) ? null : player.place + 1 });
}
for (const each of all("[role=tab]")) each.onclick = () => change({ tab: each.textContent });
for (const button of all("[data-file]")) {
  button.onclick = async () => {
    button.disabled = true;
    say(button, "Preparing the download…");
    const answer = await get("download", `${button.dataset.file}?${settings()}`);
    const link = answer?.status === 200 && { href: URL.createObjectURL(answer.body), download: button.dataset.file };
    if (link) Object.assign(document.createElement("a"), link).click();
    button.disabled = false;
    say(button, "");
  };
}
function restart(names, changes) {
  player.pause();
  change({ ...Object.fromEntries(names.map((name) => [name, null])), ...etaChanges(), ...changes });
  player.show(0);
}
one("#step").onclick = () => player.show(player.place + 1);
one("#reset").onclick = () => restart(shocks.map((button) => button.name), {});
one("#market").onchange = ({ target }) => {
  history.pushState(null, "", location.href); // So that Back returns to the market that was left.
  restart([...state.keys()], { market: target.value });
};
addEventListener("popstate", () => location.reload());
one("#levers-back").onclick = () =>
  change({ ...Object.fromEntries([...all(".levers input"), ...shocks].map(({ name }) => [name, null])), ...etaChanges() });
one("#to-levers").onclick = () => one(".levers").scrollIntoView({ block: "center" });
one("#when").onchange = ({ target }) => change({ when: target.value || null });
one("#firm").onchange = ({ target }) => change({ firm: target.value });
one("#pin").onclick = () => change({ baseline: state.has("baseline") ? null : without([...VIEW, "baseline"]) || "&" });
one(".stage").onclick = ({ target }) => {
  if (!target.dataset.firm) return;
  change({ firm: target.dataset.firm, tab: null });
  one("[role=tablist]").scrollIntoView({ behavior: "smooth", block: "center" });
};
change({});
