// Opens folded sections for links and for printing, plays the market, and shows the chosen firm.
const folded = [...document.querySelectorAll("details")];
for (const link of document.querySelectorAll("nav a")) {
  link.onclick = () => (document.querySelector(link.hash).open = true);
}
const linked = folded.find((each) => `#${each.id}` === location.hash);
if (linked) linked.open = true;
let closed = [];
addEventListener("beforeprint", () => (closed = folded.filter((each) => !each.open)).forEach((each) => (each.open = true)));
addEventListener("afterprint", () => closed.forEach((each) => (each.open = false)));

const market = document.querySelector("#market");
if (market) {
  const bytes = Uint8Array.from(atob(market.dataset.frames), (each) => each.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  new Response(unpacked).json().then(makePlayer(market).load);
  const choice = document.querySelector("#firm");
  choice.onchange = () => {
    document.querySelectorAll(".firm").forEach((each, place) => (each.hidden = place !== choice.selectedIndex));
  };
  market.onclick = ({ target }) => {
    if (!target.dataset.firm) return;
    choice.value = target.dataset.firm;
    choice.onchange();
    choice.scrollIntoView({ behavior: "smooth", block: "center" });
  };
}
