import { drawBars } from '../../../page/browser/bar-chart.ts'
import type { ChartData } from '../charts.ts'

const DAY_MS = 86_400_000
const { timeline, clients }: ChartData = JSON.parse(document.getElementById('data')?.textContent ?? '')

function timeLabels({ start, stepMs, series: [{ data }] }: ChartData['timeline']): string[] {
  const format = new Intl.DateTimeFormat('en-GB', {
    timeZone: 'UTC',
    ...(stepMs * data.length > DAY_MS && { day: 'numeric', month: 'short' }),
    ...(stepMs < DAY_MS ? { hour: '2-digit', minute: '2-digit' } : { year: 'numeric' }),
    ...(stepMs < 60_000 && { second: '2-digit' }),
  })
  return data.map((_, step) => format.format(Date.parse(start) + step * stepMs))
}

drawBars('timeline', { axis: 'x', labels: timeLabels(timeline), series: timeline.series })
drawBars('clients', { axis: 'y', labels: clients.labels, series: clients.series })
