import { BarController, BarElement, CategoryScale, Chart, Legend, LinearScale, Tooltip } from 'chart.js'

Chart.register(BarController, BarElement, CategoryScale, LinearScale, Legend, Tooltip)

export interface Bars {
  /** The axis that holds the labels. */
  readonly axis: 'x' | 'y'
  readonly labels: string[]
  /** `colour` names a variable of the page's style. A series that `isBeside` stands next to the others. */
  readonly series: { label: string; data: (number | null)[]; colour: string; isBeside?: boolean }[]
  /** Puts the first series in front of the second, where the default is to stack them. */
  readonly overlaid?: boolean
}

const drawn = new Map<string, Bars>()

const colourOf = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim()

function create(id: string, { axis, labels, series, overlaid }: Bars): void {
  const border = { display: false }
  const nameTicks = axis === 'x' ? { maxRotation: 0, autoSkipPadding: 28 } : { autoSkip: false }
  Chart.defaults.color = colourOf('soft')
  Chart.defaults.font.family = 'system-ui, sans-serif'
  new Chart(id, {
    type: 'bar',
    data: {
      labels,
      datasets: series.map(({ label, data, colour, isBeside }) => ({
        label,
        data,
        backgroundColor: colourOf(colour),
        ...(isBeside && { stack: label }),
      })),
    },
    options: {
      indexAxis: axis,
      locale: 'en-US',
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: 'index', axis, intersect: false },
      datasets: { bar: { borderRadius: 2, categoryPercentage: 0.9, maxBarThickness: 48 } },
      plugins: { legend: { align: 'end', labels: { boxWidth: 10, boxHeight: 10 } } },
      scales: {
        [axis]: { stacked: true, border, grid: { display: false }, ticks: nameTicks },
        [axis === 'x' ? 'y' : 'x']: {
          stacked: !overlaid,
          border,
          grid: { color: colourOf('line') },
          ticks: { precision: 0, maxTicksLimit: 6, maxRotation: 0 },
        },
      },
    },
  })
}

/** Draws on the canvas with this id. A chart of the same series keeps its tooltip and its hidden series. */
export function drawBars(id: string, bars: Bars): void {
  const namesOf = (each: Bars | undefined): string => `${each?.series.map(({ label }) => label)}`
  if (namesOf(drawn.get(id)) !== namesOf(bars)) Chart.getChart(id)?.destroy()
  drawn.set(id, bars)
  const chart = Chart.getChart(id)
  if (!chart) return create(id, bars)
  chart.data.labels = bars.labels
  for (const [index, { data }] of bars.series.entries()) chart.data.datasets[index].data = data
  chart.update()
}

matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => {
  for (const [id, bars] of drawn) {
    Chart.getChart(id)?.destroy()
    create(id, bars)
  }
})
