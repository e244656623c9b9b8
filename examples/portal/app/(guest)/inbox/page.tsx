import { desc } from 'drizzle-orm'
import type { Metadata } from 'next'
import { notFound } from 'next/navigation'
import type { ReactNode } from 'react'
import { db } from '@/db'
import { inbox } from '@/db/tables'
import { formatMoment } from '@/lib/format'
import { hasLocalInbox } from '@/lib/settings'

export const metadata: Metadata = { title: 'Inbox' }

export default async function Inbox(): Promise<ReactNode> {
  if (!hasLocalInbox) notFound()
  const mails = await db.select().from(inbox).orderBy(desc(inbox.createdAt)).limit(20)
  return (
    <>
      <h1>Inbox</h1>
      <ul className="rows" data-empty="No mail yet. Reload after asking for a link or a code.">
        {mails.map(({ id, to, subject, text, createdAt }) => {
          const [words, link] = text.split('\n\n')
          return (
            <li key={id}>
              <div>
                <b>{subject}</b>
                <small>
                  {to} · {formatMoment(createdAt)}
                </small>
                <p>{words}</p>
                {link && <a href={link}>Open the link</a>}
              </div>
            </li>
          )
        })}
      </ul>
    </>
  )
}
