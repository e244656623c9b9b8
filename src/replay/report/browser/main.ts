import { BarController, BarElement, CategoryScale, Chart, Legend, LinearScale, Tooltip } from 'chart.js'
import type { ChartData } from '../page.ts'

Chart.register(BarController, BarElement, CategoryScale, LinearScale, Legend, Tooltip)

const DAY_MS = 86_400_000
const data: ChartData = JSON.parse(document.getElementById('data')?.textContent ?? '')

function timeLabels({ start, stepMs, requests }: ChartData['timeline']): string[] {
  const format = new Intl.DateTimeFormat('en-GB', {
    timeZone: 'UTC',
    ...(stepMs * requests.length > DAY_MS && { day: 'numeric', month: 'short' }),
    ...(stepMs < DAY_MS ? { hour: '2-digit', minute: '2-digit' } : { year: 'numeric' }),
    ...(stepMs < 60_000 && { second: '2-digit' }),
  })
  return requests.map((_, step) => format.format(Date.parse(start) + step * stepMs))
}

function draw(id: string, axis: 'x' | 'y', { labels, requests, refused }: ChartData['clients']): void {
  const style = getComputedStyle(document.documentElement)
  const colour = (name: string): string => style.getPropertyValue(`--${name}`).trim()
  const allowed = requests.map((count, index) => count - refused[index])
  const border = { display: false }
  const nameTicks = axis === 'x' ? { maxRotation: 0, autoSkipPadding: 28 } : { autoSkip: false }
  Chart.defaults.color = colour('soft')
  Chart.defaults.font.family = 'system-ui, sans-serif'
  Chart.getChart(id)?.destroy()
  new Chart(id, {
    type: 'bar',
    data: {
      labels,
      datasets: [
        { label: 'Refused', data: refused, backgroundColor: colour('refused') },
        { label: 'Allowed', data: allowed, backgroundColor: colour('allowed') },
      ],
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
          stacked: true,
          border,
          grid: { color: colour('line') },
          ticks: { precision: 0, maxTicksLimit: 6, maxRotation: 0 },
        },
      },
    },
  })
}

function drawAll(): void {
  draw('timeline', 'x', { ...data.timeline, labels: timeLabels(data.timeline) })
  draw('clients', 'y', data.clients)
}

drawAll()
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', drawAll)
