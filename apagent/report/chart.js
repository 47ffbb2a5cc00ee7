// The charts of `apagent report --json`, for the report's page and for LuCI.
//
//   apagentChart.history(report, radio)    the week
//   apagentChart.spectrum(report, radio)   the neighbours across the band
//
// Each returns an element that draws itself to fit. Strangers choose the networks' names, so text
// only ever goes into text nodes.
(() => {
  "use strict";

  const LEFT = 38, RIGHT = 8, TOP = 8, AXIS = 20; // margins in pixels
  const DAY_S = 86400, GAP_MHZ = 30;
  const TICKS_S = [5, 15, 30, 60, 300, 900, 1800, 3600, 10800, 21600, 43200, DAY_S, 2 * DAY_S];
  const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
  const known = (value) => typeof value === "number";
  const percent = (share) => `${Math.round(100 * share)}%`;

  function html(name, kind, ...children) {
    const node = document.createElement(name);
    node.className = kind;
    node.append(...children);
    return node;
  }

  function svg(name, attributes, ...children) {
    const node = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    node.append(...children);
    return node;
  }

  const rect = (kind, x, y, width, height, more) =>
    svg("rect", { class: kind, x, y, width: Math.max(width, 0.5), height, ...more });
  const line = (kind, x1, y1, x2, y2) => svg("line", { class: kind, x1, y1, x2, y2 });
  const label = (text, x, y, anchor, kind = "") =>
    svg("text", { class: kind, x, y, "text-anchor": anchor }, text);
  const key = (text, ...marks) => html("span", "", svg("svg", { width: 18, height: 12 }, ...marks), text);
  const lineKey = (kind, text) => key(text, line(`ac-line ${kind}`, 1, 6, 17, 6));

  // A cell that was measured as idle must differ from one that was not measured.
  const cell = (airtime, ...box) => [
    rect("ac-measured", ...box),
    rect("ac-busy", ...box, { opacity: (Math.min(airtime, 1) ** 0.75).toFixed(2) }),
  ];

  function fitted(draw) {
    const node = html("div", "apagent-chart");
    let drawnWidth = 0;
    new ResizeObserver(() => {
      const width = node.clientWidth;
      if (width <= LEFT + RIGHT || width === drawnWidth) return;
      drawnWidth = width;
      // Later, as a change of height in here would be reported as a loop.
      setTimeout(() => node.replaceChildren(...draw(width)));
    }).observe(node);
    return node;
  }

  function timeAxis(report, week, width) {
    const from = week.start_utc_s, to = from + week.step_s * week.foreign_airtime.length;
    const room = width - LEFT - RIGHT;
    const offset = (utc) =>
      report.utc_offsets_s.reduce((kept, zone) => (zone[0] <= utc ? zone : kept))[1];
    const local = (utc) => new Date(1000 * (utc + offset(utc)));
    const day = (utc) => `${DAYS[local(utc).getUTCDay()]} ${local(utc).getUTCDate()}`;
    const clock = (utc, step) => local(utc).toISOString().slice(11, step < 60 ? 19 : 16);
    const step = TICKS_S.find((each) => (room * each) / (to - from) >= (each < DAY_S ? 64 : 42));
    const every = step || 4 * DAY_S, ticks = [];
    for (let at = Math.ceil((from + offset(from)) / every) * every; ; at += every) {
      const utc = at - offset(at - offset(from));
      if (utc > to) break;
      ticks.push([utc, at % DAY_S ? clock(utc, every) : day(utc)]);
    }
    const x = (utc) => LEFT + (room * (Math.min(Math.max(utc, from), to) - from)) / (to - from);
    return {
      ticks, x, width,
      column: (index) => x(from + index * week.step_s),
      indexAt: (pixel) => Math.floor(((pixel - LEFT) / room) * week.foreign_airtime.length),
      name: (index) => {
        const utc = from + index * week.step_s;
        return `${day(utc)}, ${clock(utc, week.step_s)}`;
      },
    };
  }

  function panel(title, axis, height) {
    const bottom = TOP + height;
    const plot = svg("svg", { width: axis.width, height: bottom + AXIS, role: "img", "aria-label": title });
    for (const [utc, text] of axis.ticks) {
      const x = axis.x(utc);
      plot.append(line("ac-grid", x, TOP, x, bottom + 3));
      if (x < axis.width - 3.3 * text.length) plot.append(label(text, x, bottom + 15, "middle"));
    }
    return plot;
  }

  const titled = (title, keys, plot) =>
    [html("div", "ac-title", title), html("div", "ac-legend", ...keys), plot];

  // `series` is a list of [class, values, name]. A line breaks where nothing was measured.
  function lines(title, axis, height, series, least, format) {
    series = series.filter(([, values]) => values.some(known));
    if (!series.length) return [];
    const most = Math.max(least, ...series.flatMap(([, values]) => values.filter(known)));
    const unit = 10 ** Math.floor(Math.log10(most));
    const top = unit * [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].find((factor) => unit * factor >= most * 0.999);
    const y = (value) => TOP + height * (1 - Math.max(value, 0) / top);
    const plot = panel(title, axis, height);
    for (const value of [0, top / 2, top]) {
      plot.append(line("ac-grid", LEFT, y(value), axis.width - RIGHT, y(value)));
      plot.append(label(format(value), LEFT - 5, y(value) + 4, "end"));
    }
    for (const [kind, values] of [...series].reverse()) {
      const points = values.map((value, index) => {
        if (!known(value)) return "";
        const x = (axis.column(index) + axis.column(index + 1)) / 2;
        const point = `${x.toFixed(1)} ${y(value).toFixed(1)}`;
        return kind !== "ac-scans" && known(values[index - 1]) ? `L${point}` : `M${point}h0`;
      });
      plot.append(svg("path", { class: `ac-line ${kind}`, d: points.join("") }));
    }
    const keys = series.map(([kind, , name]) =>
      kind === "ac-scans" ? key(name, line("ac-line ac-scans", 9, 6, 9, 6)) : lineKey(kind, name));
    return titled(title, keys, plot);
  }

  function channels(radio, axis) {
    const title = "How busy each channel was", week = radio.history, rows = week.channels;
    if (!rows.length) return [];
    const rowHeight = Math.max(12, Math.min(26, Math.floor(220 / rows.length)));
    const plot = panel(title, axis, rows.length * rowHeight);
    rows.forEach((row, place) => {
      const y = TOP + place * rowHeight, kind = row.channel === radio.home_channel ? "strong" : "";
      plot.append(label(String(row.channel), LEFT - 6, y + rowHeight / 2 + 4, "end", kind));
      row.foreign_airtime.forEach((airtime, index) => {
        const x = axis.column(index), width = axis.column(index + 1) - x;
        if (known(airtime)) plot.append(...cell(airtime, x, y + 1, width, rowHeight - 2));
      });
    });
    for (const setting of week.settings) {
      const inside = rows.map((row) => Math.abs(row.mhz - setting.centre_mhz) <= setting.width_mhz / 2 - 10);
      const first = inside.indexOf(true), count = inside.lastIndexOf(true) - first + 1;
      const x = axis.x(setting.start_utc_s), width = axis.x(setting.end_utc_s) - x;
      const kind = setting.paused ? "ac-setting ac-paused" : "ac-setting";
      plot.append(rect(kind, x, TOP + first * rowHeight + 1, width, count * rowHeight - 2, { rx: 2 }));
    }
    const keys = [
      key("in use", rect("ac-setting", 1, 1, 16, 10, { rx: 2 })),
      ...[0, 0.3, 1].map((airtime) => key(percent(airtime), ...cell(airtime, 0, 0, 18, 12))),
      html("span", "", "blank: not measured"),
    ];
    if (week.settings.some((setting) => setting.paused)) {
      keys.splice(1, 0, key("paused", rect("ac-setting ac-paused", 1, 1, 16, 10)));
    }
    return titled(title, keys, plot);
  }

  function describe(week, index) {
    const from = week.start_utc_s + index * week.step_s;
    const names = week.settings
      .filter((setting) => setting.end_utc_s > from && setting.start_utc_s < from + week.step_s)
      .map((setting) => `${setting.channel} (${setting.width_mhz} MHz)`);
    if (!names.length) return "nothing was measured";
    const facts = [`on channel ${[...new Set(names)].join(", ")}`];
    const add = (values, words) => known(values[index]) && facts.push(words(values[index]));
    add(week.power_dbm, (dbm) => `${Math.round(dbm)} dBm`);
    add(week.clients, (count) => `${count} ${count === 1 ? "client" : "clients"}`);
    add(week.down_mbps, (mbps) => `${Math.round(mbps)} Mb/s to them`);
    for (const row of week.channels) {
      add(row.foreign_airtime, (airtime) => `channel\u00a0${row.channel}:\u00a0${percent(airtime)}`);
    }
    return facts.join(" \u00b7 ");
  }

  function drawHistory(report, radio, width) {
    const week = radio.history, axis = timeAxis(report, week, width);
    const other = radio.result.dry_run ? "its choice, scanned" : "your channel, scanned while away";
    const whole = (value) => String(Number(value.toFixed(1)));
    const powers = week.power_dbm.filter(known);
    const parts = [
      ...lines("Airtime that others used", axis, 130, [
        ["ac-used", week.foreign_airtime, "on the channel in use"],
        ["ac-scans", week.compared_airtime, other],
        ["ac-own", week.own_airtime, "your own traffic"],
      ], 0.1, percent),
      ...channels(radio, axis),
      ...lines("Clients' link rates, Mb/s", axis, 64, [
        ["ac-down", week.down_mbps, "to clients"],
        ["ac-up", week.up_mbps, "from clients"],
      ], 1, whole),
      ...(Math.min(...powers) < Math.max(...powers)
        ? lines("Transmit power, dBm", axis, 44, [["ac-used", week.power_dbm, "as set"]], 10, whole)
        : []),
    ];
    const readout = html("div", "ac-readout", "Point at a chart for its figures. Dotted lines are moves.");
    const plots = parts.filter((part) => part instanceof SVGElement), cursors = [];
    for (const plot of plots) {
      const upright = (kind, x) => line(kind, x, TOP, x, plot.getAttribute("height") - AXIS);
      for (const move of radio.moves) {
        if (move.result === "done") plot.append(upright("ac-move", axis.x(move.utc_s)));
      }
      cursors.push(plot.appendChild(upright("ac-cursor", -1)));
      plot.onpointerdown = plot.onpointermove = (event) => {
        const index = axis.indexAt(event.clientX - plot.getBoundingClientRect().left);
        if (index < 0 || index >= week.foreign_airtime.length) return;
        const x = (axis.column(index) + axis.column(index + 1)) / 2;
        for (const cursor of cursors) for (const end of ["x1", "x2"]) cursor.setAttribute(end, x);
        readout.textContent = `${axis.name(index)}: ${describe(week, index)}`;
      };
    }
    return [...parts, readout];
  }

  // Most of the 5 GHz band may hold nothing to show, so wide gaps are shortened.
  function frequencyAxis(marks, width) {
    const spans = marks.map((mark) => {
      const middle = mark.centre_mhz || mark.mhz, half = (mark.width_mhz || 20) / 2;
      return [middle - half, middle + half];
    }).sort((a, b) => a[0] - b[0]);
    const low = spans[0][0] - 2, cuts = [];
    let high = low;
    for (const [from, to] of spans) {
      if (from > high + GAP_MHZ) cuts.push([from, from - high - GAP_MHZ]);
      high = Math.max(high, to);
    }
    const along = (mhz) => cuts.reduce((sum, [at, cut]) => sum - (mhz >= at ? cut : 0), mhz - low);
    return (mhz) => LEFT + ((width - LEFT - RIGHT) * along(mhz)) / along(high + 2);
  }

  function drawSpectrum(radio, width) {
    const height = 170, bottom = TOP + height, floorDbm = -100;
    const networks = radio.neighbours.filter((network) => known(network.signal_dbm));
    const own = radio.history ? radio.history.settings.slice(-1) : [];
    const marks = [...radio.neighbours, ...own, ...(radio.history ? radio.history.channels : [])];
    const x = frequencyAxis(marks, width);
    const topDbm = Math.max(-40, ...networks.map((each) => 10 * Math.ceil(each.signal_dbm / 10 + 0.6)));
    const y = (dbm) => bottom - (height * (Math.max(dbm, floorDbm + 2) - floorDbm)) / (topDbm - floorDbm);
    const title = "Signal in dBm, by channel";
    const plot = svg("svg", { width, height: bottom + AXIS, role: "img", "aria-label": title });
    for (let dbm = -80; dbm <= topDbm; dbm += 20) {
      plot.append(line("ac-grid", LEFT, y(dbm), width - RIGHT, y(dbm)));
      plot.append(label(String(dbm), LEFT - 5, y(dbm) + 4, "end"));
    }
    plot.append(line("ac-grid", LEFT, bottom, width - RIGHT, bottom));
    const sides = (b) => [x(b.centre_mhz - b.width_mhz / 2), x(b.centre_mhz + b.width_mhz / 2)];
    for (const [left, right] of own.map(sides)) plot.append(rect("ac-block", left, TOP, right - left, height));

    // Where labels would overlap, the earlier one wins.
    const taken = [];
    const place = (text, middle, base) => {
      const half = 3.4 * text.length + 2;
      const at = Math.min(Math.max(middle, LEFT + half), width - half);
      if (taken.some(([a, b, h]) => Math.abs(a - at) < h + half && Math.abs(b - base) < 13)) return;
      taken.push([at, base, half]);
      plot.append(label(text, at, base, "middle"));
    };
    for (const mark of [...own, ...marks.reverse()]) place(String(mark.channel), x(mark.mhz), bottom + 15);
    const fade = Math.min(1, 12 / networks.length); // or a crowd becomes one solid shape
    for (const network of networks) {
      const [left, right] = sides(network), top = y(network.signal_dbm);
      const slope = Math.min(8, (right - left) / 6), name = network.ssid || network.bssid;
      const d = `M${left} ${bottom}L${left + slope} ${top}H${right - slope}L${right} ${bottom}`;
      const faded = { "fill-opacity": 0.09 * fade, "stroke-opacity": Math.sqrt(fade) };
      plot.append(svg("path", { class: "ac-network", d, ...faded }, svg("title", {}, name)));
    }
    for (const network of networks.filter((each) => each.ssid).slice(0, width / 60)) {
      const letters = [...network.ssid];
      const name = letters.length > 18 ? `${letters.slice(0, 17).join("")}\u2026` : network.ssid;
      place(name, x(network.centre_mhz), y(network.signal_dbm) - 4);
    }
    const keys = [
      key("this access point", rect("ac-block", 0, 0, 18, 12)),
      key("a neighbour, as last heard", rect("ac-network", 1, 1, 16, 10, { "fill-opacity": 0.09 })),
    ];
    return titled(title, keys, plot);
  }

  window.apagentChart = {
    history: (report, radio) => radio.history
      ? fitted((width) => drawHistory(report, radio, width))
      : html("div", "apagent-chart", "There is no history to draw."),
    spectrum: (report, radio) => radio.neighbours.length
      ? fitted((width) => drawSpectrum(radio, width))
      : html("div", "apagent-chart", "No neighbour was heard."),
  };
})();
