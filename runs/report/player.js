// Shows the market's picture year by year. A report and the app both use it.
function makePlayer(root, onYear = () => {}) {
  const [stage, slider, label, play, tip] = [".stage", ".slider", ".year", ".play", ".tip"].map(
    (name) => root.querySelector(name),
  );
  let frames = [];
  let timer = null;
  const player = {
    place: 0,
    // Takes [calendar year, SVG] pairs, and stays at the same place.
    load(loaded) {
      frames = loaded;
      slider.max = frames.length - 1;
      player.show(player.place);
    },
    show(place) {
      player.place = Math.max(0, frames.length ? Math.min(place, frames.length - 1) : place);
      if (!frames.length) return;
      [label.textContent, stage.innerHTML] = frames[player.place];
      slider.value = player.place;
      slider.setAttribute("aria-valuetext", label.textContent);
      if (player.isAtEnd()) player.pause();
      onYear(player.place);
    },
    isAtEnd: () => player.place === frames.length - 1,
    pause() {
      timer = clearInterval(timer);
      play.textContent = "▶ Play";
    },
  };
  play.onclick = () => {
    if (timer) return player.pause();
    play.textContent = "❚❚ Pause";
    timer = setInterval(() => player.show(player.place + 1), 750);
    player.show(player.isAtEnd() ? 0 : player.place + 1);
  };
  slider.oninput = () => player.show(Number(slider.value));

  function point(event) {
    const text = event.target.closest?.("[data-tip]")?.dataset.tip;
    tip.hidden = !text;
    if (!text) return;
    tip.textContent = text;
    const left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8);
    const below = event.clientY + 18 + tip.offsetHeight < innerHeight;
    tip.style.left = `${Math.max(left, 4)}px`;
    tip.style.top = `${event.clientY + (below ? 18 : -10 - tip.offsetHeight)}px`;
  }
  addEventListener("pointermove", point);
  addEventListener("pointerdown", point);
  addEventListener("scroll", () => (tip.hidden = true), true);
  return player;
}
