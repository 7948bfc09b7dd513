// Shows the view that the controls ask for, in the Bokeh plots of report/maps/canvas.py. The data is that of
// report/maps/explorer.py. Names reach the page only as text nodes, and the plot only as canvas text.
(async () => {
  const $ = (id) => document.getElementById(id);
  const data = JSON.parse($("explorer-data").textContent), { places, lanes, legs, filters, frame, drill } = data;
  async function embed(item, id) {
    const [plot] = (await Bokeh.embed.embed_item(item, id)).roots;
    plot.canvas_view.events_el.tabIndex = -1; // or the keyboard would stop on each plot twice
    return plot;
  }
  const RED = "#c8401b", map = $("map");
  Bokeh.logger.set_level("warn");
  $("explorer").hidden = false;
  const plots = (await embed(data.plot, "map")).model.document;
  const timeline = drill && (await embed(data.timeline, "timeline-plot"));
  const model = (name) => plots.get_model_by_name(name), { x_range: across, y_range: up } = model("network");
  const fill = (name, rows) => {
    const columns = Object.keys(model(name).data);
    model(name).data = Object.fromEntries(columns.map((column) => [column, rows.map((row) => row[column])]));
  };
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  const amount = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 0 });
  function shortened(text, most) {
    const letters = [...text.replace(/\s+/g, " ")], start = Math.floor(0.6 * most), end = Math.floor(most) - start - 1;
    return (letters.length > most ? [...letters.slice(0, start), "…", ...letters.slice(letters.length - end)] : letters).join("");
  }
  const pick = (id, otherwise) => ($(id)?.value ? Number($(id).value) : otherwise);
  const day = (series) => drill[series].rows[drill[series].day[pick("day")]];

  function asked() {
    const design = pick("design", 0), year = pick("year", 0), view = data.views[design][year];
    const before = $("against") ? data.views[pick("against", design)][year] : data.views[design][year - 1] ?? view;
    return { view, before, chosen: pick("place", -1), flows: drill ? day("flows") : view.flows };
  }

  function draw() {
    const { view, before, chosen, flows } = asked();
    const perX = (across.end - across.start) / map.clientWidth, perY = (up.end - up.start) / map.clientHeight;
    const small = Math.min(1, 0.3 + map.clientWidth / 900);
    const marks = places.map((place, i) => {
      const mark = { ...place, ...view.places[i], i }, changed = mark.told !== before.places[i].told;
      const shown = place.at && (mark.open || changed || i === chosen || $("passed-over").checked);
      const [x, y] = shown ? place.at.map((at, k) => at + small * place.move[k] * [perX, perY][k]) : [NaN, NaN];
      const size = small * mark.size, down = drill && day("site_up")[i] < 1;
      const waiting = drill ? small * drill.widest * Math.sqrt(day("waiting")[i] / drill.most_waiting) : 0;
      return {
        ...mark, x, y, size, waiting, down, changed, ring: small * mark.ring, reach: Math.max(size, 14),
        glow: changed * (size + 16), chosen: (i === chosen) * (size + 14), fill: down ? RED : mark.fill,
      };
    });
    fill("places", marks);

    const drawn = [];
    lanes.forEach((lane, i) => {
      const from = marks[lane.from], to = marks[lane.to], gone = view.flows[i] === null, standBy = view.stand_by[i];
      const changed = gone !== (before.flows[i] === null), blocked = drill && day("lane_up")[i] < 1;
      const flow = (flows[i] ?? 0) * (drill ? drill.intervals : 1);
      const main = flow > 0 && (view.busiest[i] || flow >= view.least_main[lane.leg]);
      const own = lane.from === chosen || lane.to === chosen;
      const wanted = changed && $("lane-changes").checked || !gone && (
        own || blocked && !standBy || (standBy ? $("stand-by").checked || drill && flow > 0 : main || $("minor").checked));
      const { filter, mass } = legs[lane.leg];
      if (!wanted || !$(`leg-${filter}`).checked || pick("carrier", lane.carrier) !== lane.carrier) return;
      const width = 1 + small * 8 * Math.min(flow * mass / data.most_mass, 1.5);
      drawn.push({
        x0: from.x, y0: from.y, x1: to.x, y1: to.y, width, glow: changed && $("lane-changes").checked ? width + 5 : 0,
        cx: (from.x + to.x) / 2 - lane.bow * (to.y - from.y) * perX / perY,
        cy: (from.y + to.y) / 2 + lane.bow * (to.x - from.x) * perY / perX,
        colour: blocked ? RED : filters[filter].colour, alpha: chosen < 0 ? 0.65 : own ? 0.95 : 0.15,
        dash: gone || blocked ? "dotted" : standBy ? "dashed" : "solid",
      });
    });
    fill("lanes", drawn);
    $("shown").value = `${drawn.length} of ${view.flows.filter((flow) => flow !== null).length} lanes drawn.`;

    // A name goes on the first free side of its symbol, the most telling names first. Zooming in makes room.
    const box = (mark, left, right, half) => {
      const x = (mark.x - across.start) / perX, y = (mark.y - up.start) / perY;
      return [x + left, x + right, y - half, y + half];
    };
    const rank = (mark) => (mark.i === chosen) * 8 + (mark.down || mark.changed) * 4 + mark.open * (mark.zone ? 1 : 2);
    const visible = marks.filter((m) => m.x > across.start && m.x < across.end && m.y > up.start && m.y < up.end);
    const symbols = visible.map((m) => box(m, -m.size / 2, m.size / 2, m.size / 3));
    const taken = symbols.filter((_, i) => !visible[i].zone);
    const names = frame.form === "map" ? [] : view.headings.map((lines, i, { length }) => {
      const inRows = frame.form === "rows", room = inRows ? map.clientWidth / 36 : map.clientWidth / length / (length > 4 ? 6.8 : 5.4);
      const text = `${shortened(lines[0], room)}\n${room < 11 ? lines[1].replace(" open", "") : lines[1]}`;
      const where = inRows ? { x: across.start, y: 1 - (i + 0.5) / length, offset: 6, align: "left" }
        : { x: i, y: up.end - 22 * perY, offset: 0, align: "center" };
      return { text, colour: "#1c2733", ...where };
    });
    for (const mark of visible.sort((a, b) => rank(b) - rank(a) || b.size - a.size)) {
      const text = shortened(mark.name, 24), gap = Math.max(mark.size, mark.ring) / 2 + 3;
      const far = gap + 6.6 * (text.length + (text.match(/[\u2e80-\uffff]/g)?.length ?? 0)) + 4;
      const sides = [[1, box(mark, gap, far, 8)], [-1, box(mark, -far, -gap, 8)]];
      if (frame.form === "columns") sides.splice(mark.zone ? 0 : 1, 1);
      const clearOf = (boxes) => sides.find(([, a]) => a[0] > 0 && a[1] < map.clientWidth
        && !boxes.some((b) => a[0] < b[1] && b[0] < a[1] && a[2] < b[3] && b[2] < a[3]));
      const free = clearOf([...taken, ...symbols]) ?? clearOf(mark.i === chosen ? [] : taken);
      if (!free || (frame.form === "map" && names.length >= 36)) continue;
      taken.push(free[1]);
      const colour = mark.down ? RED : mark.open && !mark.zone ? "#1c2733" : "#5b6875";
      names.push({ x: mark.x, y: mark.y, text, offset: free[0] * gap, align: free[0] > 0 ? "left" : "right", colour });
    }
    fill("names", names);
  }

  function tell() {
    const { view, before, chosen, flows } = asked(), parts = [];
    const link = (i) => {
      const button = element("button", element("bdi", places[i].name));
      button.onclick = () => { choose(i); $("place").focus({ preventScroll: true }); };
      return button;
    };
    const list = (title, items) => items.length && parts.push(element("h4", title), element("ul", ...items.map((item) => element("li", ...item))));
    const each = (items, told) => items.map(told).filter(Boolean);
    if (chosen >= 0) {
      const place = places[chosen], mark = view.places[chosen], was = before.places[chosen].told;
      const facts = [...(place.zone ? [] : [["Decision", mark.told]]), ...(was === mark.told ? [] : [["Was", was]])];
      if (drill && mark.open) facts.push(["Waiting today", `${amount(day("waiting")[chosen])} ${data.unit}`]);
      if (drill && mark.open && !place.zone) facts.push(["Up today", `${amount(100 * day("site_up")[chosen])} %`]);
      facts.push(...mark.facts, ...place.facts);
      parts.push(element("h3", element("bdi", place.name), element("small", place.kind)),
        element("dl", ...facts.flatMap(([term, value]) => [element("dt", term), element("dd", value)])));
      const busiest = lanes.map((lane, i) => ({ ...lane, i })).sort((a, b) => flows[b.i] - flows[a.i]);
      for (const [title, here, there] of [["Lanes in", "to", "from"], ["Lanes out", "from", "to"]]) {
        list(title, each(busiest, (lane) => lane[here] === chosen && view.flows[lane.i] !== null && [link(lane[there]),
          ` ${amount(flows[lane.i])} ${legs[lane.leg].unit}`,
          element("small", data.carriers[lane.carrier] + (view.stand_by[lane.i] ? ", stand-by" : ""))]));
      }
    } else {
      parts.push(element("p", "Click a site or a zone, or choose it above, for its decision, load, costs and lanes."));
      if (drill) {
        list("Down today", each(day("site_up"), (share, i) => share < 1 && [link(i), share ? ` ${amount(100 * share)} % is up` : ""]));
        const blocked = day("lane_up").filter((share) => share < 1).length;
        if (blocked) parts.push(element("p", `Lanes blocked, in whole or in part: ${blocked}.`));
      }
      if (before !== view) {
        const count = (a, b) => a.flows.filter((flow, i) => flow !== null && b.flows[i] === null).length;
        list("What changed", [...each(view.places, ({ told }, i) => told !== before.places[i].told
          && [link(i), ` ${told}`, element("small", `was: ${before.places[i].told}`)]),
        [`Lanes: ${count(view, before)} added, ${count(before, view)} dropped`]]);
      } else if (!drill) {
        list("New or protected", each(view.places, ({ open, told }, i) => open && !["Zone", "Existing"].includes(told) && [link(i), ` ${told}`]));
      }
    }
    $("details").replaceChildren(...parts);
    $("basis").textContent = drill ? `Lines are the loads sent in the last ${drill.interval}; loads and costs beside the map are for a horizon in which nothing fails.` : `Lines and loads are the ${view.basis}.`;
    if ($("year")) $("year").ariaValueText = $("year-told").value = String(data.years[pick("year")]);
    if (drill) {
      $("day-told").value = `Day ${pick("day")}: ${drill.told[pick("day")]}`;
      timeline.model.document.get_model_by_name("today").location = pick("day");
    }
  }

  const show = () => { draw(); tell(); };
  const choose = (i) => { $("place").value = i ?? ""; show(); };
  function look(x, y, width, height) {
    across.setv({ start: x - width / 2, end: x + width / 2 });
    up.setv({ start: y - height / 2, end: y + height / 2 });
  }
  function shift(right, north, zoom) {
    const width = across.end - across.start, height = up.end - up.start;
    const [x, wide] = frame.form !== "columns" ? [across.start + (0.5 + right) * width, width * zoom] : [frame.middle[0], width];
    look(x, up.start + (0.5 + north) * height, wide, height * zoom);
  }
  function fit() {
    const shape = map.clientWidth / map.clientHeight / frame.squeeze, height = Math.max(frame.span[1], frame.span[0] / shape);
    if (map.clientWidth) look(...frame.middle, ...(frame.squeeze ? [height * shape, height] : frame.span));
  }
  const moves = {
    "+": () => shift(0, 0, 2 / 3), "=": () => shift(0, 0, 2 / 3), "-": () => shift(0, 0, 3 / 2), 0: fit, Escape: () => choose(),
    ArrowLeft: () => shift(-0.15, 0, 1), ArrowRight: () => shift(0.15, 0, 1),
    ArrowUp: () => shift(0, 0.15, 1), ArrowDown: () => shift(0, -0.15, 1),
  };
  map.onkeydown = (event) => {
    if (!moves[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    moves[event.key]();
  };
  for (const button of document.querySelectorAll("[data-move]")) button.onclick = moves[button.dataset.move];

  let pending, playing, pressed;
  const redraw = () => { cancelAnimationFrame(pending); pending = requestAnimationFrame(draw); };
  for (const range of [across, up]) range.change.connect(redraw);
  // Bokeh's tap tool would drop a click that lasts 0.3 s, or that comes within 0.3 s of another anywhere on the map.
  map.addEventListener("pointerdown", (event) => { pressed = event; }, true);
  map.onclick = ({ clientX, clientY }) => {
    if (!pressed || Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) > 5) return; // a drag
    const { left, bottom, width, height } = map.getBoundingClientRect(), { x, y, reach } = model("places").data;
    const hit = reach.findLastIndex((size, i) => size / 2 >= Math.hypot(
      left + width * (x[i] - across.start) / (across.end - across.start) - clientX,
      bottom - height * (y[i] - up.start) / (up.end - up.start) - clientY));
    choose(hit < 0 ? null : hit);
  };
  $("explorer").addEventListener("input", show);
  if (drill) {
    const play = (on) => {
      clearInterval(playing);
      $("play").textContent = on ? "Pause" : "Play";
      playing = on && setInterval(() => { $("day").stepUp(); show(); if ($("day").value === $("day").max) play(false); }, 160);
    };
    $("timeline-plot").onclick = ({ clientX, currentTarget }) => {
      $("day").value = timeline.frame.x_scale.invert(clientX - currentTarget.getBoundingClientRect().left);
      show();
    };
    $("play").onclick = () => { if ($("day").value === $("day").max) $("day").value = drill.first; play(!playing); };
  }
  new ResizeObserver(() => { fit(); redraw(); }).observe(map);
  fit();
  show();
  $("explorer").classList.add("ready");
})();
