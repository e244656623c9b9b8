import { drawBars } from '../../../page/browser/bar-chart.ts'
import type { ChartData } from '../page.ts'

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
  const allowed = requests.map((count, index) => count - refused[index])
  const series = [
    { label: 'Refused', data: refused, colour: 'refused' },
    { label: 'Allowed', data: allowed, colour: 'allowed' },
  ]
  drawBars(id, { axis, labels, series })
}

draw('timeline', 'x', { ...data.timeline, labels: timeLabels(data.timeline) })
draw('clients', 'y', data.clients)
