// Singles out an order and its parts in a Gantt chart. Each of `orders` is [name, parts, due].
function letOrdersBeFollowed(chart, orders) {
  const menu = chart.parentElement.querySelector("select");
  const caption = chart.parentElement.querySelector("output");
  const lines = chart.layout.shapes ?? [];
  const traces = [...chart.data.keys()].filter(at => chart.data[at].customdata);
  orders.forEach(([name], at) => menu.add(new Option(name, at)));

  function withParts(order) {
    const found = new Set([order]);
    for (const each of found) orders[each][1].forEach(part => found.add(part));
    return found;
  }

  function dueLine(due) {
    const line = { color: "#e01b1b", width: 2, dash: "dash" };
    return { type: "line", x0: due, x1: due, yref: "paper", y0: 0, y1: 1, line, name: "due", showlegend: true };
  }

  function follow() {
    const order = menu.value === "" ? null : Number(menu.value);
    const shown = order === null ? null : withParts(order);
    const due = order === null ? null : orders[order][2];
    const parts = [...shown ?? []].slice(1).map(part => orders[part][0]);
    const opacities = traces.map(at => shown ? chart.data[at].customdata.map(job => shown.has(job) ? 1 : 0.12) : 1);
    caption.textContent = parts.length ? `with its parts ${parts.join(", ")}` : "";
    Plotly.update(chart, { "marker.opacity": opacities }, { shapes: due === null ? lines : [...lines, dueLine(due)] }, traces);
  }

  menu.addEventListener("change", follow);
  chart.on("plotly_click", ({ points: [{ customdata: order }] }) => {
    menu.value = order === undefined || menu.value === String(order) ? "" : order;
    follow();
  });
}
