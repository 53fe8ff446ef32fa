// A pose is [time, x, y, degrees, task]; a decision is [time, x, y, kind, radius, choice, ...per cents];
// a lane is a list of [start, end, colour], and a logged curve one of [time, value]. A scan is [time, its echoes'
// x and y as 16-bit integers], and a prompt [time, phase, idle, ...meanings]. replay.py writes them.
const SHAPES = {
  o: "M-1 0a1 1 0 0 0 2 0a1 1 0 0 0-2 0z",
  s: "M-1-1h2v2h-2z",
  X: "M-.5-1L0-.5L.5-1L1-.5L.5 0L1 .5L.5 1L0 .5L-.5 1L-1 .5L-.5 0L-1-.5z",
};
const SHORTEST_ROBOT_PX = 14, DENSE = 100;

function set(node, attributes) {
  for (const pair of Object.entries(attributes)) node.setAttribute(...pair);
  return node;
}

function add(parent, tag, attributes) {
  return parent.appendChild(set(document.createElementNS(parent.namespaceURI, tag), attributes));
}

// Each part draws what stands still, and gives the function that shows it at a time.
function floorPart(section, { poses, decisions }) {
  const svg = section.querySelector(".floor svg"), robot = svg.querySelector(".robot");
  const marks = decisions.map(([, x, y, kind, radius]) => {
    const [shape, fill] = KINDS[kind][1], place = add(svg.querySelector(".marks"), "g", { transform: `translate(${x} ${y})` });
    add(place, "path", { d: SHAPES[shape], fill, style: `--radius: ${radius}` });
    return place;
  });
  new ResizeObserver(() => {
    if (!svg.clientWidth) return;
    const zoom = svg.getScreenCTM().a, body = robot.firstChild, bar = section.querySelector(".scale i");
    svg.style.setProperty("--px", 1 / zoom);
    body.style.scale = Math.max(1, SHORTEST_ROBOT_PX / (zoom * body.getBBox().width));
    bar.style.width = `${zoom * bar.dataset.length}px`;
    for (const room of svg.querySelectorAll(".room")) {
      room.style.visibility = room.getComputedTextLength() < room.dataset.width ? "" : "hidden";
    }
  }).observe(svg);
  return time => {
    const past = poses.filter(pose => pose[0] <= time), [, x, y, degrees] = past.at(-1) ?? poses[0];
    set(svg.querySelector(".trail"), { points: past.map(pose => `${pose[1]},${pose[2]}`).join(" ") });
    set(robot, { transform: `translate(${x} ${y}) rotate(${degrees})` });
    marks.forEach((mark, index) => { mark.style.display = decisions[index][0] <= time ? "" : "none"; });
  };
}

function scanPart(section, { scans }) {
  if (!scans.length) return () => {};
  const all = new Set(), dots = scans.map(([, text]) => {
    const values = new Int16Array(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer);
    let d = "";
    for (let index = 0; index < values.length; index += 2) {
      d += `M${values[index]} ${values[index + 1]}h0`;
      all.add(`M${values[index] & ~3 | 2} ${values[index + 1] & ~3 | 2}h0`);
    }
    return d;
  });
  set(section.querySelector(".echoes"), { d: [...all].join("") });
  return time => set(section.querySelector(".scan"), { d: dots[scans.findLastIndex(scan => scan[0] <= time)] ?? "" });
}

function promptPart(section, { prompts }) {
  if (!prompts.length) return () => {};
  const idle = section.querySelector(".idle"), cells = section.querySelectorAll(".prompt div:not(.idle) > dd");
  idle.hidden = !prompts.some(prompt => prompt[2]);
  return time => {
    const [, phase, unasked, ...meanings] = prompts.findLast(prompt => prompt[0] <= time) ?? prompts[0];
    section.querySelector(".phase").textContent = phase;
    idle.lastChild.textContent = unasked || "-";
    cells.forEach((cell, index) => { cell.textContent = meanings[index] || "-"; });
  };
}

// The picture's units are samples across, and steps of a sample's value down.
function eegPart(section, { eeg, tasks, decisions }) {
  if (!eeg) return () => {};
  const { rate, pitch, span, missing } = eeg, svg = section.querySelector(".eeg svg");
  const channels = eeg.channels.map(text => Int8Array.from(atob(text), letter => letter.charCodeAt(0)));
  const height = pitch * channels.length, lines = times => times.map(time => `M${time * rate} 0v${height}`).join("");
  for (const [start, end, fill] of tasks) {
    add(svg.querySelector(".held"), "rect", { x: start * rate, width: (end - start) * rate, height, fill });
  }
  return time => {
    const start = Math.max(time - span, 0), first = Math.ceil(start * rate), last = Math.floor(time * rate);
    set(svg, { viewBox: `${start * rate} 0 ${span * rate} ${height}` });
    svg.querySelectorAll(".channel").forEach((path, row) => {
      let d = "", pen = "M";
      channels[row].subarray(first, last + 1).forEach((value, index) => {
        if (value !== missing) d += `${pen}${first + index} ${(row + 0.5) * pitch - value}`;
        pen = value === missing ? "M" : "L";
      });
      set(path, { d });
    });
    set(svg.querySelector(".seconds"), { d: lines(Array.from({ length: span }, (_, index) => Math.ceil(start) + index)) });
    set(svg.querySelector(".decided-at"), { d: lines(decisions.map(one => one[0]).filter(at => start <= at && at <= time)) });
    section.querySelectorAll(".eeg .axis span").forEach((label, index) => { label.textContent = `${(start + index * span).toFixed(1)} s`; });
  };
}

function decisionPart(section, { poses, decisions }) {
  const all = selector => [...section.querySelectorAll(selector)], names = all(".name").map(node => node.textContent);
  return time => {
    const latest = decisions.findLast(decision => decision[0] <= time);
    all(".track i").forEach((bar, index) => { bar.style.width = `${latest ? latest[6 + index] : 0}%`; });
    all(".share").forEach((share, index) => { share.textContent = latest ? `${latest[6 + index]} %` : "-"; });
    const verdict = { right: " (as meant)", wrong: " (not meant)" }[latest && KINDS[latest[3]][0]] ?? "";
    all(".decided")[0].textContent = latest ? `${names[latest[5]] ?? "unknown"}${verdict} at ${latest[0].toFixed(1)}\u00a0s` : "none";
    all(".meant")[0].textContent = names[poses.findLast(pose => pose[0] <= time)?.[4]] ?? "none";
  };
}

function timelinePart(section, { decisions, lanes }, end, seek) {
  const [history, ...strips] = section.querySelectorAll(".timeline svg"), dense = decisions.length >= DENSE;
  section.querySelectorAll(".name").forEach((_, index) => {
    const points = decisions.map(one => `${one[0]} ${100 - one[6 + index]}`);
    const d = dense ? `M${points.join("L")}` : points.map(point => `M${point}h0`).join("");
    add(history, "path", { d, stroke: COLOURS[index % COLOURS.length], "stroke-width": dense ? 1 : 6 });
  });
  lanes.forEach((lane, index) => {
    for (const [start, stop, fill] of lane) {
      add(strips[index], "rect", { x: start, y: -6, width: stop - start, height: 112, fill, stroke: fill, "stroke-width": 0.5 });
    }
  });
  const cursors = [history, ...strips].map(svg => {
    set(svg, { viewBox: `0 -6 ${end || 1} 112` });
    svg.addEventListener("click", event => seek(end * (event.clientX - svg.getBoundingClientRect().left) / svg.clientWidth));
    return add(svg, "line", { class: "cursor", y1: -6, y2: 106 });
  });
  return time => cursors.forEach(cursor => set(cursor, { x1: time, x2: time }));
}

function logPart(section, { log }) {
  const labels = section.querySelectorAll(".logged b");
  section.querySelectorAll(".curve").forEach((svg, index) => {
    const values = log[index].map(point => point[1]).filter(value => value !== null);
    const low = Math.min(...values), high = Math.max(...values);
    let d = "", down = false;
    for (const [time, value] of log[index]) {
      if (down) d += `H${time}`;
      if (value !== null) d += `${down ? "V" : `M${time} `}${high > low ? 100 * ((high - value) / (high - low)) : 50}h0`;
      down = value !== null;
    }
    add(svg, "path", { d });
  });
  return time => labels.forEach((label, index) => {
    const latest = log[index].findLast(point => point[0] <= time);
    label.textContent = latest ? latest[1] ?? "infinite" : "";
  });
}

function player(section, video) {
  const one = selector => section.querySelector(selector), motion = JSON.parse(one("script").textContent);
  const slider = one("input"), button = one("button"), end = motion.poses.at(-1)[0];
  const parts = [floorPart, scanPart, promptPart, eegPart, decisionPart, logPart, timelinePart].map(part => part(section, motion, end, seek));
  let request = null;

  function show(time) {
    parts.forEach(part => part(time));
    one("output").textContent = `${time.toFixed(1)} s`;
    slider.value = time;
  }

  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }

  function seek(time) {
    pause();
    video?.pause();
    show(Math.min(Math.max(time, 0), end));
  }

  function play() {
    let time = slider.valueAsNumber < end ? slider.valueAsNumber : 0, before = null;
    video?.pause();
    button.textContent = "Pause";
    request = requestAnimationFrame(function advance(now) {
      time = Math.min(time + (now - (before ?? now)) / 1000 * one("select").value, end);
      before = now;
      show(time);
      if (time < end) request = requestAnimationFrame(advance); else pause();
    });
  }

  function follow() {
    pause();
    show(Math.min(video.currentTime * SPEED_UP, end));
    if (!video.paused) request = requestAnimationFrame(() => { if (video.paused) pause(); else follow(); });
  }

  button.addEventListener("click", () => button.textContent === "Play" ? (pause(), play()) : pause());
  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  for (const event of ["play", "seeked", "ended"]) video?.addEventListener(event, follow);
  show(end);
  return pause;
}

// An episode costs nothing until it is unfolded, and stops when it is folded.
for (const episode of document.querySelectorAll(".episode")) {
  const section = episode.querySelector(".replay"), video = episode.querySelector("video");
  let pause = null;
  episode.addEventListener("toggle", () => {
    if (episode.open) {
      if (video) video.preload = "metadata";
      if (section) pause ??= player(section, video);
    } else {
      video?.pause();
      pause?.();
    }
  });
}
