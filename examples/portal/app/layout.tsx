import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import './base.css'
import './parts.css'

export const metadata: Metadata = { title: { default: 'Buyer Portal', template: '%s · Buyer Portal' } }

// Each page carries its own request's nonce, so none can be rendered ahead of time.
export const dynamic = 'force-dynamic'

export default function RootLayout({ children }: { children: ReactNode }): ReactNode {
  return (
    <html lang="en">
      <body>{children}</body>
    </html>
  )
}
