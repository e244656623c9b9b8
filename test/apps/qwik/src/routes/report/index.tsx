import { component$ } from '@builder.io/qwik'
import { routeLoader$ } from '@builder.io/qwik-city'
import { limitReport } from '../../gate'

export const useRows = routeLoader$((event) => limitReport(event, () => ({ rows: 3 })))
export const useTotal = routeLoader$((event) => limitReport(event, () => ({ total: 7 })))

export default component$(() => {
  const { value } = useRows()
  return <p>{value.failed ? value.message : `${value.rows} rows`}</p>
})
