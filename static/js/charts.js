// Draws each canvas[data-chart] from the JSON beside it, and again when the page or the theme changes.
// A chart is {type: "bar" | "line" | "steps", labels, series, stacked, horizontal, x, y}. A series is
// {label, data, colour, colours, dashed, type}: colours are indexes into the palette, and data may be decimal strings.
(() => {
  const PALETTE = ["#2b6cd4", "#e07b28", "#2f9e6a", "#8a5fd0", "#d1434b", "#7b8798", "#1c9fb3", "#b8992a"];
  const indian = new Intl.NumberFormat("en-IN", { maximumFractionDigits: 4 });
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const drawn = new WeakMap();
  const token = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

  function number(value) {
    if (Array.isArray(value)) return value.map(Number);
    if (value && typeof value === "object") return { x: Number(value.x), y: Number(value.y) };
    return value === null ? null : Number(value);
  }

  function dataset(series, index, chart) {
    const colour = series.colours?.map((i) => PALETTE[i]) ?? PALETTE[(series.colour ?? index) % PALETTE.length];
    return {
      label: series.label,
      type: series.type,
      data: series.data.map(number),
      backgroundColor: colour,
      borderColor: colour,
      borderWidth: (series.type ?? chart.type) === "bar" ? 0 : 2,
      borderDash: series.dashed ? [6, 4] : [],
      pointRadius: 0,
      pointHitRadius: 8,
      maxBarThickness: 110,
    };
  }

  function draw(canvas, chart) {
    Chart.defaults.color = token("--muted");
    Chart.defaults.borderColor = token("--line");
    Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
    const axis = (text) => ({ stacked: chart.stacked, title: { display: Boolean(text), text } });
    const scales = { x: axis(chart.x), y: axis(chart.y) };
    if (chart.type === "steps") Object.assign(scales.x, { type: "linear", min: 0, ticks: { precision: 0 } });
    else scales[chart.horizontal ? "y" : "x"].grid = { display: false };
    if (chart.type !== "bar") scales.y.grace = "5%";
    const range = (item) => Array.isArray(item.raw) ? indian.format(Math.abs(item.raw[1] - item.raw[0])) : undefined;
    Chart.getChart(canvas)?.destroy();
    new Chart(canvas, {
      type: chart.type === "bar" ? "bar" : "line",
      data: { labels: chart.labels, datasets: chart.series.map((series, i) => dataset(series, i, chart)) },
      options: {
        locale: "en-IN",
        animation: false,
        maintainAspectRatio: false,
        indexAxis: chart.horizontal ? "y" : "x",
        scales,
        plugins: {
          legend: { display: chart.series.length > 1, position: "bottom", labels: { boxWidth: chart.type === "bar" ? 14 : 26, boxHeight: chart.type === "bar" ? 8 : 0 } },
          tooltip: { callbacks: { label: range } },
        },
      },
    });
  }

  function drawAll() {
    for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
      const text = document.getElementById(canvas.dataset.chart).textContent;
      if (drawn.get(canvas) === text + dark.matches) continue;
      drawn.set(canvas, text + dark.matches);
      draw(canvas, JSON.parse(text));
    }
  }

  drawAll();
  dark.addEventListener("change", drawAll);
  document.addEventListener("live:refreshed", drawAll);
  document.addEventListener("htmx:afterSettle", drawAll);
})();
