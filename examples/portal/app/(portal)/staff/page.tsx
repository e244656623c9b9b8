import type { Metadata } from 'next'
import Link from 'next/link'
import type { ReactNode } from 'react'
import { requireSession } from '@/lib/auth'
import { queuesFor } from '@/lib/data/queue'
import { STAFF_ROLES } from '@/lib/terms'

export const metadata: Metadata = { title: 'To do' }

export default async function ToDo(): Promise<ReactNode> {
  const { user } = await requireSession({ role: STAFF_ROLES })
  const queues = await queuesFor(user)
  return (
    <>
      <h1>To do</h1>
      <div className="columns">
        {queues.map(({ title, tab, waiting }) => (
          <section key={tab} className="card" aria-label={title}>
            <h2>{title}</h2>
            <ul className="rows" data-empty="Nothing is waiting.">
              {waiting.map(({ id, name }) => (
                <li key={id}>
                  <Link href={`/properties/${id}/${tab}`} prefetch={false}>
                    {name}
                  </Link>
                </li>
              ))}
            </ul>
          </section>
        ))}
      </div>
    </>
  )
}
