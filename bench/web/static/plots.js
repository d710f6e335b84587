// Fills each [data-plots] element from the API. Plots against time zoom together, and fetch detail.
import { Chart } from "./chart.js";
import { element } from "./dom.js";

const PATIENCE_MS = 60000;
const sections = new Map();

class Section {
  constructor(box) {
    Object.assign(this, { box, charts: new Map(), span: null, isLoading: false, last: null });
  }

  async load() {
    if (this.isLoading) return;
    const { span, box } = this;
    this.isLoading = true;
    try {
      const detail = span ? `&start=${span[0]}&end=${span[1]}` : "";
      const response = await fetch(box.dataset.plots + detail, { signal: AbortSignal.timeout(PATIENCE_MS) });
      const text = await response.text();
      if (!response.ok) throw new Error(JSON.parse(text).error);
      this.tell("");
      if (span === this.span && text !== this.last) this.show(JSON.parse((this.last = text)));
      if (!this.charts.size) this.tell(box.dataset.empty);
    } catch (error) {
      this.tell(`These plots could not be updated: ${error.message}`);
    } finally {
      this.isLoading = false;
    }
    if (span !== this.span) this.load();
  }

  tell(text) {
    this.box.querySelector(".empty")?.remove();
    if (text) this.box.prepend(element("p", { class: "panel empty" }, text));
  }

  show({ plots, time_zone: timeZone }) {
    for (const [id, chart] of this.charts) {
      if (this.span || plots.some((plot) => plot.id === id)) continue;
      chart.remove();
      this.charts.delete(id);
    }
    for (const plot of plots.filter(({ id }) => !this.charts.has(id))) {
      const chart = new Chart(timeZone, this.box.dataset.units, (range) => this.zoom(chart, range));
      chart.zoom = this.span;
      this.charts.set(plot.id, chart);
      this.box.append(chart.panel);
    }
    for (const plot of plots) {
      const chart = this.charts.get(plot.id);
      if (this.span && chart.plot) plot.x.include.push(...extentOf(chart.plot.x.include));
      chart.show(plot);
    }
  }

  zoom(chart, range) {
    const isTime = chart.plot.x.kind === "time";
    for (const each of isTime ? this.charts.values() : [chart]) {
      each.zoom = range;
      each.show();
    }
    if (!isTime) return;
    this.span = range;
    this.load();
  }
}

const extentOf = (times) => [Math.min(...times), Math.max(...times)];

export function refreshPlots() {
  for (const [box, section] of sections) {
    if (box.isConnected) continue;
    section.charts.forEach((chart) => chart.remove());
    sections.delete(box);
  }
  for (const box of document.querySelectorAll("[data-plots]")) {
    if (!sections.has(box)) sections.set(box, new Section(box));
    sections.get(box).load();
  }
}

export function restylePlots() {
  for (const section of sections.values()) section.charts.forEach((chart) => chart.show());
}
