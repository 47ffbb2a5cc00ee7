
// Puts a chart in each place that the page has left for one.
(() => {
  const report = JSON.parse(document.getElementById("report").textContent);
  for (const place of document.querySelectorAll("[data-chart]")) {
    place.append(apagentChart[place.dataset.chart](report, report.radios[place.dataset.radio]));
  }
})();
