import type { ReactNode } from 'react'
import { DEMO_PASSWORD, hasLocalInbox, isDemo } from '@/lib/settings'

export default function GuestLayout({ children }: { children: ReactNode }): ReactNode {
  return (
    <main className="narrow">
      <a className="brand" href="/">
        Buyer Portal
      </a>
      <div className="card">{children}</div>
      {isDemo && (
        <p className="muted">
          Demo: sign in as <b>buyer@example.com</b>, <b>support@example.com</b> or <b>admin@example.com</b>{' '}
          with the password <b>{DEMO_PASSWORD}</b>.{' '}
          {hasLocalInbox && (
            <a href="/inbox" target="_blank" rel="noopener">
              Open the inbox
            </a>
          )}
        </p>
      )}
    </main>
  )
}
