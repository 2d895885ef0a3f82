// Pans and zooms the map, names what the pointer is on, and lights what a row of a table names.
// Text from the case is only ever read and set as textContent.
"use strict";
for (const frame of document.querySelectorAll(".map")) {
  const svg = frame.querySelector("svg");
  const { width, height } = svg.viewBox.baseVal;
  const subjects = new Map();
  for (const path of svg.querySelectorAll("[data-keys]")) {
    subjects.set(JSON.parse(path.dataset.keys)[0], path);
    path.words = path.firstChild.textContent;
    path.firstChild.remove(); // The browser's own tooltip would come as well, and late.
  }
  const add = (parent, tag, text, className = "") =>
    parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
  let zoom = 1, x = 0, y = 0, lit = [], chosen = [], grip = null;

  function show(wanted, left, top) {
    const before = zoom;
    zoom = wanted;
    x = Math.min(Math.max(left, 0), width - width / zoom);
    y = Math.min(Math.max(top, 0), height - height / zoom);
    svg.setAttribute("viewBox", [x, y, width / zoom, height / zoom].join(" "));
    if (zoom === before) return;
    svg.style.setProperty("--s", 1 / zoom);
    svg.style.setProperty("--m", Math.min(Math.sqrt(zoom), frame.dataset.growth) / zoom);
    svg.style.setProperty("--b", Math.min(Math.sqrt(zoom), frame.dataset.boldGrowth) / zoom);
    svg.classList.toggle("zoomed", zoom > 1);
    for (const group of svg.querySelectorAll(".labels"))
      group.setAttribute("display", zoom >= group.dataset.zoom - 1e-6 ? "inline" : "none");
  }

  // `across` and `down` are the shares of the frame at which the map stands still.
  function zoomBy(factor, across = 0.5, down = 0.5) {
    const wanted = Math.min(Math.max(zoom * factor, 1), 64), shrunk = 1 / zoom - 1 / wanted;
    show(wanted, x + across * width * shrunk, y + down * height * shrunk);
  }

  function zoomAt(event, factor) {
    const box = svg.getBoundingClientRect();
    event.preventDefault();
    zoomBy(factor, (event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height);
  }

  function light(paths) {
    for (const path of lit) path.classList.remove("lit");
    lit = paths;
    for (const path of lit) path.classList.add("lit");
  }

  function goTo(paths) {
    const boxes = paths.map((path) => path.getBBox());
    const left = Math.min(...boxes.map((b) => b.x)), right = Math.max(...boxes.map((b) => b.x + b.width));
    const top = Math.min(...boxes.map((b) => b.y)), foot = Math.max(...boxes.map((b) => b.y + b.height));
    const fits = Math.min(width / (right - left), height / (foot - top)) / 3;
    const wanted = Math.max(Math.min(fits, frame.dataset.growth ** 2), 1);
    show(wanted, (left + right - width / wanted) / 2, (top + foot - height / wanted) / 2);
  }

  const tip = add(frame, "div", "", "tip"), tools = add(frame, "div", "", "tools");
  for (const [text, name, factor] of [["+", "Zoom in", 2], ["\u2212", "Zoom out", 0.5], ["All", "Show all", 0]])
    Object.assign(add(tools, "button", text), { title: name, onclick: () => zoomBy(factor) });
  const help = "Zoom with the buttons, a double click, or Ctrl and the wheel, and drag to pan. " +
    "Point at a row of a table to light its corridor, and click it to go there.";
  add(frame.parentNode, "p", help, "caption help");

  svg.addEventListener("dblclick", (event) => zoomAt(event, 2));
  svg.addEventListener("wheel", (event) => {
    // Until it is zoomed, the map lets the page scroll past it.
    if (event.ctrlKey || event.metaKey || zoom > 1) zoomAt(event, event.deltaY < 0 ? 1.25 : 0.8);
  }, { passive: false });
  svg.addEventListener("pointerdown", (event) => { grip = { event, x, y }; });
  addEventListener("pointerup", () => { grip = null; });
  svg.addEventListener("pointermove", (event) => {
    const box = frame.getBoundingClientRect(), unit = width / zoom / box.width;
    if (grip) {
      const moved = (axis) => (event[axis] - grip.event[axis]) * unit;
      show(zoom, grip.x - moved("clientX"), grip.y - moved("clientY"));
    }
    tip.textContent = (!grip && event.target.words) || "";
    light(tip.textContent ? [event.target] : chosen);
    const left = event.clientX - box.left, top = event.clientY - box.top;
    tip.style.left = (left > box.width / 2 ? Math.max(left - tip.offsetWidth - 12, 0) : left + 14) + "px";
    tip.style.top = (top > box.height / 2 ? top - tip.offsetHeight - 12 : top + 14) + "px";
  });
  svg.addEventListener("pointerleave", () => { tip.textContent = ""; light(chosen); });
  addEventListener("beforeprint", () => zoomBy(0));

  for (const row of document.querySelectorAll("tr[data-keys]")) {
    const paths = JSON.parse(row.dataset.keys).map((key) => subjects.get(key)).filter(Boolean);
    if (!paths.length) continue;
    let view = null;
    row.classList.add("linked");
    row.addEventListener("pointerenter", () => {
      const box = frame.getBoundingClientRect(), middle = box.top + box.height / 2;
      const away = middle < 0 || middle > innerHeight;
      light(paths);
      // Out of sight, the map comes to a corner of the window.
      svg.classList.toggle("docked", away);
      svg.classList.toggle("low", row.getBoundingClientRect().top < innerHeight / 2);
      view = [zoom, x, y];
      if (away) goTo(paths);
    });
    row.addEventListener("pointerleave", () => {
      light(chosen);
      svg.classList.remove("docked");
      if (view) show(...view);
    });
    row.addEventListener("click", () => {
      if (String(getSelection())) return;
      light(chosen = paths);
      view = null;
      goTo(paths);
      svg.classList.remove("docked");
      frame.scrollIntoView({ block: "center" });
    });
  }
}
