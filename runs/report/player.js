// Shows the market's picture year by year. A report and the app both use it.
function makePlayer(root, onYear = () => {}) {
  const [stage, slider, label, play, tip] = [".stage", ".slider", ".year", ".play", ".tip"].map(
    (name) => root.querySelector(name),
  );
  let frames = [];
  let timer = null;
  let pointer = null;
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
      stage.dataset.heading = stage.firstChild.ariaLabel;
      slider.value = player.place;
      slider.setAttribute("aria-valuetext", label.textContent);
      if (player.isAtEnd()) player.pause();
      point();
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

  // The tip is read afresh for each year, since the picture changes under a pointer at rest.
  function point() {
    const target = pointer && document.elementFromPoint(...pointer)?.closest("[data-tip]");
    tip.hidden = !target;
    if (!target) return;
    const year = stage.contains(target) && !target.dataset.tip.startsWith(label.textContent);
    tip.textContent = (year ? `${label.textContent}: ` : "") + target.dataset.tip;
    const [x, y] = pointer;
    const below = y + 18 + tip.offsetHeight < innerHeight;
    tip.style.left = `${Math.max(Math.min(x + 14, innerWidth - tip.offsetWidth - 8), 4)}px`;
    tip.style.top = `${y + (below ? 18 : -10 - tip.offsetHeight)}px`;
  }
  for (const name of ["pointermove", "pointerdown"]) {
    addEventListener(name, (event) => point((pointer = [event.clientX, event.clientY])));
  }
  addEventListener("scroll", () => point((pointer = null)), true);
  return player;
}
