import type { ReactNode } from 'react'
import type { Summary } from '@/lib/data/properties'
import { formatMoney } from '@/lib/format'

export function Figures({ summary: { price, paid, balance } }: { summary: Summary }): ReactNode {
  return (
    <dl className="figures">
      {Object.entries({ Price: price, Paid: paid, Balance: balance }).map(([label, amount]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{formatMoney(amount)}</dd>
        </div>
      ))}
    </dl>
  )
}
