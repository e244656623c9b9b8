import type { ReactNode } from 'react'

export function Badge({ status }: { status: string }): ReactNode {
  return (
    <span className="badge" data-status={status}>
      {status}
    </span>
  )
}
